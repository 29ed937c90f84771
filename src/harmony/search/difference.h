// Two solutions of one syndrome differ by cycles: sets of errors that together flip no detector.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/disjoint_sets.h"
#include "harmony/core/error_table.h"

namespace harmony {

/// Splits the errors that are in exactly one of two sets into parts, which are connected through detectors.
class Difference {
  public:
    struct Part {
        /// What applying it to the first set does to that set's weight and label.
        double change;
        Label label;
        Index begin, end;
    };

    Difference(const ErrorTable& errors, const ErrorWeights& weights);

    /// Each set has distinct errors. The result is valid until the next call.
    const std::vector<Part>& split(Row from, Row to);
    const std::vector<Part>& parts() const { return parts_; }
    Row errors_of(const Part& part) const { return {part_errors_.data() + part.begin, part_errors_.data() + part.end}; }

  private:
    const ErrorTable& errors_;
    const ErrorWeights& weights_;
    std::vector<Part> parts_;
    std::vector<Index> part_errors_;

    // Scratch space. `flags_` per error is all zero, and `owner_` per detector all kNone, between uses.
    std::vector<uint8_t> flags_;
    std::vector<Index> owner_, difference_, part_of_;
    DisjointSets connected_;
};

}  // namespace harmony
