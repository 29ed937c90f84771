#include "harmony/belief/exchange.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harmony {
namespace {

/// In nats. A smaller gain may be rounding.
constexpr float kLeastGain = 1e-3f;
constexpr int kMaxSweeps = 20;
/// Pairs are formed of the cycles of so many candidates, the likeliest.
constexpr size_t kMostPaired = 128;

}  // namespace

void Exchange::begin(const PieceGraph& graph) {
    const size_t count = candidates.pieces.size();
    candidate_of_.resize(std::max(candidate_of_.size(), graph.model_pieces.size()));
    flags_.resize(std::max(flags_.size(), count));
    states_.resize(count);
    changes_.resize(count);
    weights.resize(count);
    outside_.clear();
    logical_moves_.clear();
    const bool labelled = count > 0 && graph.carries_observable[graph.sector_of(candidates.pieces[0])];
    for (Index candidate = 0; candidate < size(); candidate++) {
        candidate_of_[candidates.pieces[candidate]] = candidate;
        State& state = states_[candidate];
        state = {candidates.cycles.offsets[candidate], candidates.cycles.offsets[candidate + 1], 0,
                 static_cast<Index>(outside_.size()), false};
        if (state.in_basis()) continue;
        outside_.push_back(candidate);
        if (labelled) for_each_piece(candidate, [&](Index piece) { state.cycle_label ^= graph.labels[piece]; });
    }
    fingerprint_ = 0;
    for (Index candidate : candidates.solution) toggle(candidate);
}

void Exchange::toggle(Index candidate) {
    states_[candidate].chosen = !states_[candidate].chosen;
    fingerprint_ ^= scramble(static_cast<uint64_t>(candidates.pieces[candidate]));
}

/// A candidate that leaves the solution is listed twice there, until `descend` cancels the two.
void Exchange::flip_in_solution(Index candidate) {
    toggle(candidate);
    candidates.solution.push_back(candidate);
}

void Exchange::descend(bool keep_class) {
    for (Index candidate = 0; candidate < size(); candidate++) changes_[candidate] = signed_weight(candidate);
    for (Index candidate : outside_) changes_[candidate] = HUGE_VALF;
    for (int sweep = 0; sweep < kMaxSweeps; sweep++) {
        gains_.clear();
        logical_moves_.clear();
        for (Index candidate : outside_) {
            const Move move{change_of(candidate), candidate};
            const bool logical = states_[candidate].cycle_label != 0;
            if (logical) logical_moves_.push_back(move);
            if (move.change < -kLeastGain && !(logical && keep_class)) gains_.push_back(move);
        }
        if (gains_.empty() || is_ablated) break;
        std::sort(gains_.begin(), gains_.end());
        for (const Move& gain : gains_) {
            const bool gains = change_of(gain.candidate) < -kLeastGain;
            if (gains && !(keep_class && states_[gain.candidate].cycle_label != 0)) apply(gain.candidate);
        }
    }
    cancel_pairs(candidates.solution, 0, flags_);
}

void Exchange::descend_by_pairs() {
    for (int sweep = 0; sweep < kMaxSweeps && !is_ablated && apply_best_pair(); sweep++) descend(false);
}

/// Fills `paired_`, and gives `bits_` a row for each of their cycles and one for the solution. Returns a row's words.
size_t Exchange::write_bits() {
    paired_.clear();
    bit_of_.resize(size());
    Index num_bits = 0;
    for (Index candidate = 0; candidate < size(); candidate++) {
        if (states_[candidate].in_basis()) {
            bit_of_[candidate] = num_bits++;
        } else if (paired_.size() < kMostPaired) {
            paired_.push_back(candidate);
            update_cycle(candidate);
        }
    }
    const size_t words = (static_cast<size_t>(num_bits) + 63) / 64;
    bits_.assign((paired_.size() + 1) * words, 0);
    for (size_t row = 0; row <= paired_.size(); row++) {
        for (Index each : row < paired_.size() ? cycle_of(paired_[row]) : row_of(candidates.solution)) {
            if (states_[each].in_basis()) bits_[row * words + bit_of_[each] / 64] |= uint64_t{1} << bit_of_[each] % 64;
        }
    }
    return words;
}

// Only a pair that adds no pieces is weighed. Nearly all add many, which a count of bits shows quickly.
bool Exchange::apply_best_pair() {
    const size_t words = write_bits();
    const uint64_t* const solution = bits_.data() + paired_.size() * words;
    float best = -kLeastGain;
    Index first = kNone, second = kNone;
    for (size_t a = 0; a < paired_.size(); a++) {
        for (size_t b = 0; b < a; b++) {
            const uint64_t *const one = bits_.data() + a * words, *const other = bits_.data() + b * words;
            Index room = static_cast<Index>(candidates.solution.size()) - 2;
            for (size_t k = 0; k < words && room >= 0; k++) room -= count_bits(solution[k] ^ one[k] ^ other[k]);
            if (room < 0) continue;
            float change = change_of(paired_[a]) + change_of(paired_[b]);
            for (Index each : cycle_of(paired_[b])) {
                if (one[bit_of_[each] / 64] >> bit_of_[each] % 64 & 1) change -= 2 * changes_[each];
            }
            if (change < best) best = change, first = paired_[a], second = paired_[b];
        }
    }
    if (first == kNone) return false;
    // Only one of them joins the basis, since that changes the other's cycle.
    flip_in_solution(second);
    for (Index each : cycle_of(second)) flip_in_solution(each);
    apply(first);
    return true;
}

float Exchange::change_of(Index candidate) {
    auto sum = [&] {
        float change = signed_weight(candidate);
        for (Index other : cycle_of(candidate)) change += changes_[other];
        return change;
    };
    const float change = sum();
    if (change != HUGE_VALF) return change;
    update_cycle(candidate);
    return sum();
}

// A candidate that has left the basis is replaced by its own cycle, which is first brought up to date in the same
// way. That one names only candidates that left later, so this ends.
void Exchange::update_cycle(Index start) {
    stack_.assign(1, start);
    while (!stack_.empty()) {
        const Index candidate = stack_.back();
        const size_t depth = stack_.size();
        auto has_left = [&](Index other) { return !states_[other].in_basis(); };
        auto is_outdated = [&](Index other) {
            return std::any_of(cycle_of(other).begin(), cycle_of(other).end(), has_left);
        };
        for (Index other : cycle_of(candidate)) {
            if (is_outdated(other)) stack_.push_back(other);
        }
        if (stack_.size() > depth) continue;
        stack_.pop_back();
        if (!is_outdated(candidate)) continue;

        State& state = states_[candidate];
        sum_.clear();
        for (Index other : cycle_of(candidate)) {
            if (has_left(other)) {
                sum_.insert(sum_.end(), cycle_of(other).begin(), cycle_of(other).end());
                state.cycle_label ^= states_[other].cycle_label;
            } else {
                sum_.push_back(other);
            }
        }
        cancel_pairs(sum_, 0, flags_);
        std::vector<Index>& values = candidates.cycles.values;
        state.begin = static_cast<Index>(values.size());
        values.insert(values.end(), sum_.begin(), sum_.end());
        state.end = static_cast<Index>(values.size());
    }
}

void Exchange::apply(Index candidate) {
    if (states_[candidate].in_basis()) return;
    update_cycle(candidate);
    State& state = states_[candidate];
    Index* const values = candidates.cycles.values.data();
    Index* leaving = nullptr;
    for (Index* other = values + state.begin; other != values + state.end; other++) {
        if (is_chosen(*other) && (leaving == nullptr || weights[*other] > weights[*leaving])) leaving = other;
        flip_in_solution(*other);
        changes_[*other] = signed_weight(*other);
    }
    flip_in_solution(candidate);
    if (leaving == nullptr) return;

    // The same cycle now belongs to the candidate that leaves.
    const Index left = std::exchange(*leaving, candidate);
    states_[left] = {state.begin, state.end, state.cycle_label, state.place, false};
    state.end = state.begin;
    changes_[left] = HUGE_VALF;
    changes_[candidate] = signed_weight(candidate);
    outside_[state.place] = left;
}

}  // namespace harmony
