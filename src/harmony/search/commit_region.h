// In a stream, a shot is one window. Only its oldest part is committed, and the next window decides the rest again.
#pragma once

#include <algorithm>

#include "harmony/core/error_table.h"

namespace harmony {

/// The errors that flip one of the first `size` detectors. The others are in the buffer.
class CommitRegion {
  public:
    CommitRegion(const ErrorTable& errors, Index size) : errors_(errors), size_(size) {}

    bool is_everything() const { return size_ >= errors_.num_detectors; }
    bool holds(Index error) const {
        const Row detectors = errors_.detectors[error];
        return detectors.size() == 0 || *detectors.begin() < size_;
    }
    bool touches(Row errors) const {
        return std::any_of(errors.begin(), errors.end(), [&](Index error) { return holds(error); });
    }

    /// The cycles that touch it. They may be written to `scratch`.
    const Rows& touching(const Rows& cycles, Rows& scratch) const {
        if (is_everything()) return cycles;
        scratch.clear();
        for (Index cycle = 0; cycle < cycles.size(); cycle++) {
            if (touches(cycles[cycle])) scratch.add_row(cycles[cycle]);
        }
        return scratch;
    }

  private:
    const ErrorTable& errors_;
    const Index size_;
};

}  // namespace harmony
