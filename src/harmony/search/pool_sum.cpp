#include "harmony/search/pool_sum.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace harmony {
namespace {

/// Keeps products of discounts finite.
constexpr double kMaxCost = 20;
constexpr Index kMaxDetectorsPerError = 16;
/// In choosing an order, opening a detector counts for this many errors.
constexpr Index kOpeningPenalty = 2;
/// States are kept down to these odds against the less likely of the two known solutions.
constexpr double kLeastOdds = 5e-5;
/// Within one detector, the states may outgrow their limit by this factor.
constexpr size_t kOverflowFactor = 4;
constexpr size_t kMinTableSize = 64, kSlotsPerState = 6;

/// Without branches, which could not be predicted.
template <class Item, class Predicate>
void keep_if(std::vector<Item>& items, Predicate wanted) {
    size_t count = 0;
    for (const Item item : items) {
        items[count] = item;
        count += wanted(item);
    }
    items.resize(count);
}

}  // namespace

PoolSum::PoolSum(const ErrorTable& errors, const ErrorWeights& weights)
    : errors_(errors), weights_(weights), place_of_detector_(errors.num_detectors, kNone) {}

bool PoolSum::sum(const std::vector<Index>& pool, Index cycle_size, const std::vector<uint8_t>& in_best,
                  Index max_states) {
    Label label = 0;
    for (Index error : pool) {
        if (errors_.detectors[error].size() > kMaxDetectorsPerError) return false;
        if (in_best[error]) label ^= errors_.labels[error];
    }
    lay_out(pool, in_best);
    estimate_costs(pool);
    best_ = other_ = {0, label, 1};
    states_.assign(1, best_);
    floor_ = kLeastOdds;
    max_states_ = static_cast<size_t>(max_states);
    for (Index detector = next_detector(); detector != kNone; detector = next_detector()) {
        for (Index place : errors_at_[detector]) {
            for (Index other : detectors_of_[place]) {
                if (detectors_[other].slot == kNone && !open(other)) return false;
            }
        }
        index_states();
        for (Index place : errors_at_[detector]) {
            const bool is_best = in_best[pool[place]];
            if (!taken_[place]) take(place, pool[place], is_best, is_best != (place < cycle_size));
        }
        if (!close_finished()) return false;
    }
    return true;
}

double PoolSum::odds(Label label) const {
    const auto found = std::find_if(states_.begin(), states_.end(), [&](const State& s) { return s.label == label; });
    return found != states_.end() && std::isfinite(found->odds) ? found->odds : 0;
}

void PoolSum::lay_out(const std::vector<Index>& pool, const std::vector<uint8_t>& in_best) {
    detectors_.clear();
    detectors_of_.clear();
    for (Index error : pool) {
        for (Index index : errors_.detectors[error]) {
            Index& place = place_of_detector_[index];
            if (place == kNone) {
                place = static_cast<Index>(detectors_.size());
                detectors_.push_back({index});
            }
            Detector& detector = detectors_[place];
            detector.fired ^= in_best[error] != 0;
            detector.remaining++;
            detector.widening += 1 + kOpeningPenalty * errors_.detectors[error].size();
            detectors_of_.values.push_back(place);
        }
        detectors_of_.end_row();
    }
    for (const Detector& detector : detectors_) place_of_detector_[detector.index] = kNone;
    errors_at_ = detectors_of_.transposed(static_cast<Index>(detectors_.size()));
    taken_.assign(pool.size(), 0);
    open_.clear();
    free_slots_ = ~uint64_t{0};
}

// As dual variables would: fired detectors share out the weight of their errors, and the others share what is left.
// The costs cancel from the result. They only decide which states are dropped.
void PoolSum::estimate_costs(const std::vector<Index>& pool) {
    auto left_over = [&](Index place) {
        double weight = weights_[pool[place]];
        for (Index detector : detectors_of_[place])
            weight -= detectors_[detector].fired ? detectors_[detector].cost : 0;
        return weight;
    };
    auto share_out = [&](Index place, double weight, bool fired) {
        Index count = 0;
        for (Index detector : detectors_of_[place]) count += detectors_[detector].fired == fired;
        for (Index each : detectors_of_[place]) {
            Detector& detector = detectors_[each];
            if (detector.fired == fired) detector.cost = std::min(detector.cost, weight / count);
        }
    };
    for (Detector& detector : detectors_) detector.cost = kMaxCost;
    for (Index place = 0; place < detectors_of_.size(); place++) share_out(place, weights_[pool[place]], true);
    for (Index each = 0; each < errors_at_.size(); each++) {
        if (!detectors_[each].fired) continue;
        double slack = kMaxCost - detectors_[each].cost;
        for (Index place : errors_at_[each]) slack = std::min(slack, left_over(place));
        detectors_[each].cost += slack;
    }
    for (Index place = 0; place < detectors_of_.size(); place++) share_out(place, left_over(place), false);
    for (Detector& detector : detectors_) detector.discount = std::exp(-detector.cost);
}

/// The detector to finish next, which is an open one if there is any.
Index PoolSum::next_detector() const {
    Index chosen = kNone;
    auto consider = [&](Index each) {
        if (chosen == kNone || detectors_[each].widening < detectors_[chosen].widening) chosen = each;
    };
    std::for_each(open_.begin(), open_.end(), consider);
    for (Index each = 0; open_.empty() && each < errors_at_.size(); each++) {
        if (detectors_[each].remaining > 0) consider(each);
    }
    return chosen;
}

bool PoolSum::open(Index each) {
    if (free_slots_ == 0) return false;
    Detector& detector = detectors_[each];
    detector.slot = lowest_bit(free_slots_);
    const uint64_t bit = uint64_t{1} << detector.slot;
    free_slots_ ^= bit;
    open_.push_back(each);
    for (Index place : errors_at_[each]) {
        for (Index other : detectors_of_[place]) detectors_[other].widening -= kOpeningPenalty;
    }
    if (detector.fired) {
        for (State& state : states_) state.unexplained |= bit;
        best_.unexplained |= bit;
        other_.unexplained |= bit;
    }
    return true;
}

/// Lets every state either use this error or not.
void PoolSum::take(Index place, Index error, bool in_best, bool in_other) {
    taken_[place] = 1;
    uint64_t mask = 0;
    int slots[kMaxDetectorsPerError], size = 0;
    double factors[kMaxDetectorsPerError][2];
    for (Index each : detectors_of_[place]) {
        Detector& detector = detectors_[each];
        detector.remaining--;
        detector.widening--;
        mask |= uint64_t{1} << detector.slot;
        factors[size][0] = detector.discount;
        factors[size][1] = 1 / detector.discount;
        slots[size++] = detector.slot;
    }
    const double own_odds = std::exp(-weights_[error]);
    const Label label = errors_.labels[error];
    auto applied = [&](const State& state) {
        double odds = state.odds * own_odds;
        for (int k = 0; k < size; k++) odds *= factors[k][state.unexplained >> slots[k] & 1];
        return State{state.unexplained ^ mask, state.label ^ label, odds};
    };
    if (in_best) best_ = applied(best_);
    if (in_other) other_ = applied(other_);
    floor_ = std::min(floor_, kLeastOdds * std::min(best_.odds, other_.odds));
    if (born_.size() < states_.size()) born_.resize(2 * states_.size());
    size_t count = 0;
    const double floor = floor_;
    for (const State& state : states_) {
        born_[count] = applied(state);
        count += born_[count].odds >= floor;
    }
    if (states_.size() > kOverflowFactor * max_states_ && !in_best && !in_other) return;
    for (size_t k = 0; k < count; k++) add(born_[k]);
}

void PoolSum::add(const State& state) {
    const size_t mask = table_.size() - 1;
    size_t slot = scramble(state.unexplained ^ state.label) & mask;
    for (; table_[slot] != kNone; slot = (slot + 1) & mask) {
        State& known = states_[table_[slot]];
        if (known.meets(state)) {
            known.odds += state.odds;
            return;
        }
    }
    table_[slot] = static_cast<Index>(states_.size());
    states_.push_back(state);
    if (2 * states_.size() > table_.size()) index_states();
}

void PoolSum::index_states() {
    size_t size = kMinTableSize;
    while (size < kSlotsPerState * states_.size()) size *= 2;
    table_.assign(size, kNone);
    for (size_t k = 0; k < states_.size(); k++) {
        size_t slot = scramble(states_[k].unexplained ^ states_[k].label) & (size - 1);
        while (table_[slot] != kNone) slot = (slot + 1) & (size - 1);
        table_[slot] = static_cast<Index>(k);
    }
}

/// Drops the states that leave a finished detector unexplained, and the unlikely ones.
bool PoolSum::close_finished() {
    uint64_t closing = 0;
    size_t still_open = 0;
    for (Index each : open_) {
        if (detectors_[each].remaining == 0) {
            closing |= uint64_t{1} << detectors_[each].slot;
        } else {
            open_[still_open++] = each;
        }
    }
    open_.resize(still_open);
    free_slots_ |= closing;

    const double unit = std::min(best_.odds, other_.odds);
    if (!std::isnormal(unit) || !std::isnormal(best_.odds + other_.odds)) return false;
    floor_ = kLeastOdds;
    const double scale = 1 / unit;
    for (State& state : states_) state.odds *= scale;
    best_.odds *= scale;
    other_.odds *= scale;
    keep_if(states_, [&](const State& state) { return ((state.unexplained & closing) == 0) & (state.odds >= floor_); });
    if (states_.size() > max_states_) keep_likeliest();
    return true;
}

void PoolSum::keep_likeliest() {
    ranked_.clear();
    for (const State& state : states_) ranked_.push_back(state.odds);
    const auto first_dropped = ranked_.begin() + static_cast<std::ptrdiff_t>(max_states_);
    std::nth_element(ranked_.begin(), first_dropped, ranked_.end(), std::greater<>());
    floor_ = *first_dropped;
    keep_if(states_,
            [&](const State& state) { return state.odds > floor_ || state.meets(best_) || state.meets(other_); });
}

}  // namespace harmony
