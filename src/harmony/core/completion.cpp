#include "harmony/core/completion.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "harmony/core/require.h"

namespace harmony {

Completion::Completion(const Symptoms& errors, Index num_detectors, Index num_observables)
    : errors_(errors),
      num_detectors_(num_detectors),
      num_observables_(num_observables),
      errors_at_(errors.detectors.transposed(num_detectors)),
      pivot_of_(static_cast<size_t>(num_detectors) + num_observables, kNone),
      is_reached_(num_detectors),
      is_taken_(errors.size()) {}

const std::vector<Index>& Completion::find(const uint8_t* detectors, const uint8_t* observables,
                                           const Likelihood& likelihood, const Poll& poll) {
    clear();
    Sum left;
    for_each_set_bit(observables, num_observables_, [&](Index observable) { left.symbols.push_back(observable); });
    for_each_set_bit(detectors, num_detectors_, [&](Index detector) {
        left.symbols.push_back(num_observables_ + detector);
        reach(detector);
    });
    for (size_t next = 0; !left.symbols.empty() && next < is_taken_.size(); next++) {
        if (next == taken_.size()) take_layer(likelihood);
        if (likelihood(taken_[next]) > 0) insert(taken_[next]);
        reduce(left);
        if (next % 64 == 63) poll();
    }
    require(left.symbols.empty() || left.symbols.back() < num_observables_, "No set of errors explains the events.");

    std::vector<uint8_t> is_used(pivots_.size());
    for (Index pivot : left.pivots) is_used[pivot] ^= 1;
    for (size_t pivot = pivots_.size(); pivot-- > 0;) {
        if (!is_used[pivot]) continue;
        found_.push_back(pivots_[pivot].error);
        for (Index earlier : pivots_[pivot].pivots) is_used[earlier] ^= 1;
    }
    return found_;
}

void Completion::clear() {
    for (const Sum& pivot : pivots_) pivot_of_[pivot.symbols.back()] = kNone;
    for (Index detector : reached_) is_reached_[detector] = 0;
    for (Index error : taken_) is_taken_[error] = 0;
    pivots_.clear();
    reached_.clear();
    taken_.clear();
    found_.clear();
    expanded_ = 0;
}

void Completion::reach(Index detector) {
    if (!std::exchange(is_reached_[detector], uint8_t{1})) reached_.push_back(detector);
}

/// The errors at the detectors that were reached last or, if there are none, all that are left.
void Completion::take_layer(const Likelihood& likelihood) {
    const size_t begin = taken_.size();
    auto take = [&](Index error) {
        if (!std::exchange(is_taken_[error], uint8_t{1})) taken_.push_back(error);
    };
    for (; expanded_ < reached_.size(); expanded_++) {
        for (Index error : errors_at_[reached_[expanded_]]) take(error);
    }
    if (taken_.size() == begin) {
        for (Index error = 0; error < errors_.size(); error++) take(error);
    }
    std::stable_sort(taken_.begin() + static_cast<std::ptrdiff_t>(begin), taken_.end(),
                     [&](Index a, Index b) { return likelihood(a) > likelihood(b); });
}

void Completion::insert(Index error) {
    const Row observables = errors_.observables[error];
    Sum sum{error, {observables.begin(), observables.end()}, {}};
    for (Index detector : errors_.detectors[error]) {
        sum.symbols.push_back(num_observables_ + detector);
        reach(detector);
    }
    reduce(sum);
    if (sum.symbols.empty()) return;
    pivot_of_[sum.symbols.back()] = static_cast<Index>(pivots_.size());
    pivots_.push_back(std::move(sum));
}

void Completion::reduce(Sum& sum) {
    while (!sum.symbols.empty() && pivot_of_[sum.symbols.back()] != kNone) {
        sum.pivots.push_back(pivot_of_[sum.symbols.back()]);
        const std::vector<Index>& other = pivots_[sum.pivots.back()].symbols;
        merged_.clear();
        std::set_symmetric_difference(sum.symbols.begin(), sum.symbols.end(), other.begin(), other.end(),
                                      std::back_inserter(merged_));
        sum.symbols.swap(merged_);
    }
}

}  // namespace harmony
