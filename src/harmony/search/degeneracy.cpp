#include "harmony/search/degeneracy.h"

#include <algorithm>
#include <cmath>

namespace harmony {
namespace {

/// Keeps sums of odds finite.
constexpr double kMaxLogOdds = 100;
/// An error lighter than this is free, as an erased one is.
constexpr double kFreeWeight = 0.1;

}  // namespace

Degeneracy::Degeneracy(const ErrorTable& errors, const ErrorWeights& weights)
    : weights_(weights), place_(errors.size(), kNone) {}

// Free errors multiply the solutions of every class alike. Counting the ones that a search happened to meet would
// favour a class at random, so cycles that differ only by free errors count once.
const Rows& Degeneracy::without_free_errors(const Rows& cycles) {
    paid_cycles_.clear();
    for (Index cycle = 0; cycle < cycles.size(); cycle++) {
        paid_errors_.clear();
        for (Index error : cycles[cycle]) {
            if (weights_[error] >= kFreeWeight) paid_errors_.push_back(error);
        }
        paid_cycles_.add({paid_errors_.data(), paid_errors_.data() + paid_errors_.size()});
    }
    return paid_cycles_.rows();
}

// Cycles that remove the same error of the solution exclude each other, and the rest are independent. A cycle of
// odds x among such cycles of total odds L adds x ln(1 + L) / L, which is exact for groups that all exclude each other.
double Degeneracy::log_factor(const Solution& solution, const Rows& all_cycles) {
    const Rows& cycles = weights_.overlaid() ? without_free_errors(all_cycles) : all_cycles;
    const Index size = static_cast<Index>(solution.errors.size());
    for (Index place = 0; place < size; place++) place_[solution.errors[place]] = place;
    Rows removed;
    std::vector<double> odds;
    for (Index cycle = 0; cycle < cycles.size(); cycle++) {
        double change = 0;
        for (Index error : cycles[cycle]) change += (place_[error] == kNone ? 1 : -1) * weights_[error];
        if (change > kHeaviestCycle) continue;
        for (Index error : cycles[cycle]) {
            if (place_[error] != kNone) removed.values.push_back(place_[error]);
        }
        removed.offsets.push_back(static_cast<Index>(removed.values.size()));
        odds.push_back(std::exp(std::min(-change, kMaxLogOdds)));
    }
    for (Index error : solution.errors) place_[error] = kNone;

    const Rows removers = removed.transposed(size);
    std::vector<Index> counted_for(odds.size(), kNone);
    double result = 0;
    for (Index cycle = 0; cycle < removed.size(); cycle++) {
        double exclusive = odds[cycle];
        counted_for[cycle] = cycle;
        for (Index place : removed[cycle]) {
            for (Index other : removers[place]) {
                if (counted_for[other] != cycle) exclusive += odds[other];
                counted_for[other] = cycle;
            }
        }
        result += odds[cycle] * std::log1p(exclusive) / exclusive;
    }
    return result;
}

}  // namespace harmony
