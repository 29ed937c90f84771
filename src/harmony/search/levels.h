// A clock for any model. A detector's level is its number of steps from a first detector, from error to error.
// In a long experiment that is about its round. Detectors whose levels differ by k are at least k errors apart.
#pragma once

#include <vector>

#include "harmony/core/error_table.h"

namespace harmony {

struct Levels {
    Levels() = default;
    explicit Levels(const ErrorTable& errors);

    Index size() const { return detectors.size(); }

    /// kNone for a detector that no error flips. Unconnected parts follow each other.
    std::vector<Index> of_detector;
    /// The detectors of each level.
    Rows detectors;
};

}  // namespace harmony
