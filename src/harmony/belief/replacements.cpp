#include "harmony/belief/replacements.h"

#include <algorithm>
#include <cmath>

namespace harmony {
namespace {

constexpr size_t kMostFound = 12;
/// In nats. A smaller gain may be rounding.
constexpr float kLeastGain = 1e-3f;

}  // namespace

Replacements::Tables::Tables(const PieceGraph& graph) : pieces(fingerprints_of(graph.detectors)) {
    for (Index piece = 0; piece < graph.num_pieces(); piece++) {
        largest_piece = std::max(largest_piece, graph.detectors[piece].size());
    }
}

Replacements::Replacements(const PieceGraph& graph, const Tables& tables)
    : graph_(graph), tables_(tables), states_(graph.num_pieces()), is_unexplained_(graph.num_detectors()) {}

const std::vector<Replacements::Found>& Replacements::find(Row given, const WeightOf& weight_of, const Limits& limits) {
    weight_of_ = &weight_of;
    margin_ = limits.margin;
    found_.clear();
    touched_.clear();
    own_weight_ = lightest_piece_ = 0;
    own_label_ = 0;
    uint64_t fingerprint = 0;
    for (Index piece : given) {
        own_weight_ += state_of(piece).weight;
        own_label_ ^= graph_.labels[piece];
        fingerprint ^= tables_.pieces[piece];
        touched_.insert(touched_.end(), graph_.detectors[piece].begin(), graph_.detectors[piece].end());
    }
    work_done_ += static_cast<int64_t>(touched_.size());
    cancel_pairs(touched_, 0, is_unexplained_);
    ceiling_ = own_weight_ + margin_;

    for (Index event : touched_) is_unexplained_[event] = 1;
    const auto num_events = static_cast<Index>(touched_.size());
    if (num_events > 0) tables_.pieces.for_each(fingerprint, [&](Index piece) { offer(piece); });
    const int64_t degree = fewest_pieces().size();
    float bound = 0;
    was_cut_short_ = true;
    for (int depth = 2; depth <= limits.most_pieces && was_cut_short_; depth++) {
        if (depth == 3 && degree * degree > limits.work) break;
        if (depth == 4) bound = share_out();
        if (depth <= 4) last_work_ = work_done_ + limits.work;
        was_cut_short_ = false;
        branch(fingerprint, num_events, 0, bound, depth);
    }
    for (Index event : touched_) is_unexplained_[event] = 0;
    for (Index piece : known_) states_[piece] = {};
    known_.clear();

    while (!found_.empty() && found_.back().change > std::min(found_.front().change, 0.0f) + margin_ + kLeastGain) {
        found_.pop_back();
    }
    return found_;
}

/// Sets what the pieces at the events have left over, and returns the sum of the shares.
float Replacements::share_out() {
    lightest_piece_ = HUGE_VALF;
    for (Index event : touched_) {
        for (Index piece : graph_.pieces_at[event]) {
            PieceState& state = state_of(piece);
            state.num_events++;
            lightest_piece_ = std::min(lightest_piece_, state.weight);
        }
        work_done_ += graph_.pieces_at[event].size();
    }
    // Each event takes the most that it can of an even split of what is left, so the last at a piece may take it all.
    float total = 0;
    for (Index event : touched_) {
        float share = HUGE_VALF;
        for (Index piece : graph_.pieces_at[event]) {
            share = std::min(share, states_[piece].left_over / static_cast<float>(states_[piece].num_events));
        }
        for (Index piece : graph_.pieces_at[event]) {
            states_[piece].left_over -= share;
            states_[piece].num_events--;
        }
        total += share;
    }
    return total;
}

Replacements::PieceState& Replacements::state_of(Index piece) {
    PieceState& state = states_[piece];
    if (state.weight < 0) {
        state.weight = state.left_over = (*weight_of_)(piece);
        known_.push_back(piece);
    }
    return state;
}

bool Replacements::is_taken(Index piece) const {
    return std::find(taken_.begin(), taken_.end(), piece) != taken_.end();
}

/// Returns how many more detectors are unexplained.
Index Replacements::toggle(Index piece) {
    Index change = 0;
    for (Index detector : graph_.detectors[piece]) change += (is_unexplained_[detector] ^= 1) ? 1 : -1;
    return change;
}

/// Those at the unexplained detector that has fewest.
Row Replacements::fewest_pieces() const {
    Row pieces{};
    for (Index detector : touched_) {
        if (!is_unexplained_[detector]) continue;
        const Row own = graph_.pieces_at[detector];
        if (pieces.size() == 0 || own.size() < pieces.size()) pieces = own;
    }
    return pieces;
}

/// Tries every way to explain the detectors of `fingerprint` with just `depth` more pieces, which is two or more.
/// The pieces taken so far have this weight, and a set that holds them weighs at least `bound`.
void Replacements::branch(uint64_t fingerprint, Index num_unexplained, float weight, float bound, int depth) {
    if (num_unexplained == 0) return;
    was_cut_short_ |= depth == 2 || num_unexplained > depth * tables_.largest_piece;
    if (num_unexplained > depth * tables_.largest_piece) return;
    const Row pieces = fewest_pieces();
    work_done_ += pieces.size();
    for (Index piece : pieces) {
        const uint64_t rest = fingerprint ^ tables_.pieces[piece];
        if (depth == 2) {
            tables_.pieces.for_each(rest, [&](Index last) {
                if (is_taken(piece)) return;
                taken_.push_back(piece);
                offer(last);
                taken_.pop_back();
            });
            continue;
        }
        if (work_done_ >= last_work_) return;
        const PieceState state = state_of(piece);
        const float by_count = weight + state.weight + static_cast<float>(depth - 1) * lightest_piece_;
        if (std::max(bound + state.left_over, by_count) >= ceiling_ || is_taken(piece)) continue;
        const size_t size = touched_.size();
        taken_.push_back(piece);
        touched_.insert(touched_.end(), graph_.detectors[piece].begin(), graph_.detectors[piece].end());
        branch(rest, num_unexplained + toggle(piece), weight + state.weight, bound + state.left_over, depth - 1);
        toggle(piece);
        touched_.resize(size);
        taken_.pop_back();
    }
}

/// Keeps the pieces taken so far and this one, if they are light enough.
void Replacements::offer(Index last) {
    if (is_taken(last)) return;
    Found set{
        state_of(last).weight - own_weight_, graph_.labels[last] ^ own_label_, fingerprint_of(row_of(taken_)), {}};
    set.fingerprint ^= scramble(static_cast<uint64_t>(last));
    for (Index piece : taken_) {
        set.change += state_of(piece).weight;
        set.label ^= graph_.labels[piece];
    }
    if (own_weight_ + set.change >= ceiling_ || (set.label == 0 && set.change > -kLeastGain)) return;
    const auto known = std::find_if(found_.begin(), found_.end(), [&](const Found& each) {
        return set.label == 0 ? each.label == 0 : each.fingerprint == set.fingerprint;
    });
    if (known != found_.end()) {
        if (set.change > known->change - kLeastGain) return;
        found_.erase(known);
    }
    set.pieces = taken_;
    set.pieces.push_back(last);
    ceiling_ = std::min(ceiling_, own_weight_ + set.change + margin_);
    const auto place =
        std::find_if(found_.begin(), found_.end(), [&](const Found& each) { return each.change > set.change; });
    found_.insert(place, std::move(set));
    if (found_.size() > kMostFound) found_.pop_back();
}

}  // namespace harmony
