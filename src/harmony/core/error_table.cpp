#include "harmony/core/error_table.h"

#include "harmony/core/require.h"

namespace harmony {
namespace {

/// Far above the weight of any error or stand-in, and low enough that sums of weights stay exact.
constexpr double kMaxErrorWeight = 1e6;
constexpr Index kMaxDetectors = 1 << 28;

}  // namespace

void ErrorTable::check() const {
    require_consistent(0 <= num_detectors && num_detectors < kMaxDetectors, "the number of detectors");
    require_consistent(num_observables >= 0, "the number of observables");
    detectors.check(num_detectors, "error detectors");
    observables.check(num_observables, "error observables");
    require_consistent(observables.size() == size(), "error observables");
    require_consistent(weights.size() == static_cast<size_t>(size()), "error weights");
    require_consistent(labels.size() == weights.size(), "error labels");
    require_consistent(fingerprints.size() == weights.size(), "error fingerprints");
    for (double weight : weights) {
        require_consistent(0 <= weight && weight < kMaxErrorWeight, "an error weight is out of range");
    }
}

void ErrorWeights::set(Index error, double weight) {
    if (own_.empty()) {
        own_ = table_.weights;
        current_ = own_.data();
    }
    own_[error] = weight;
    changed_.push_back(error);
}

void ErrorWeights::reset() {
    for (Index error : changed_) own_[error] = table_.weights[error];
    changed_.clear();
}

}  // namespace harmony
