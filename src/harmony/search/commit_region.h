// In a stream, a shot is one window. Only its oldest part is committed, and the next window decides the rest again.
#pragma once

#include <algorithm>
#include <iterator>
#include <unordered_map>
#include <vector>

#include "harmony/core/disjoint_sets.h"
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

    /// Two solutions differ by cycles. Returns the errors of those that lie wholly in the buffer.
    std::vector<Index> differences_in_buffer(std::vector<Index> first, std::vector<Index> second) const {
        std::sort(first.begin(), first.end());
        std::sort(second.begin(), second.end());
        std::vector<Index> differing, in_buffer;
        std::set_symmetric_difference(first.begin(), first.end(), second.begin(), second.end(),
                                      std::back_inserter(differing));
        const auto count = static_cast<Index>(differing.size()), committed = count;
        DisjointSets cycles;
        cycles.reset(differing.size() + 1);
        std::unordered_map<Index, Index> first_at;
        for (Index k = 0; k < count; k++) {
            if (holds(differing[k])) cycles.merge(k, committed);
            for (Index detector : errors_.detectors[differing[k]]) {
                cycles.merge(k, first_at.try_emplace(detector, k).first->second);
            }
        }
        for (Index k = 0; k < count; k++) {
            if (cycles.root(k) != cycles.root(committed)) in_buffer.push_back(differing[k]);
        }
        return in_buffer;
    }

  private:
    const ErrorTable& errors_;
    const Index size_;
};

}  // namespace harmony
