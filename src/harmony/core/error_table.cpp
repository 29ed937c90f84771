#include "harmony/core/error_table.h"

#include <algorithm>
#include <functional>

#include "harmony/core/require.h"

namespace harmony {

Label Symptoms::label(Index row) const {
    Label result = 0;
    for (Index observable : observables[row]) result ^= label_of(observable);
    return result;
}

uint64_t Symptoms::fingerprint(Index row) const {
    uint64_t result = label(row);
    for (Index detector : detectors[row]) result ^= scramble(2 * static_cast<uint64_t>(detector));
    return result;
}

void Symptoms::check(Index num_detectors, Index num_observables, const char* name) const {
    detectors.check(num_detectors, name);
    observables.check(num_observables, name);
    require_consistent(observables.size() == size(), name);
    for (Index row = 0; row < size(); row++) {
        for (Row own : {detectors[row], observables[row]}) {
            require_consistent(std::adjacent_find(own.begin(), own.end(), std::greater_equal<>()) == own.end(), name);
        }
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
