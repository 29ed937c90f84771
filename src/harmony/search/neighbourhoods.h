// Finds the parts of a solution that are near given places, so that members can solve those parts alone.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "harmony/core/disjoint_sets.h"
#include "harmony/core/error_table.h"

namespace harmony {

/// Row d lists the detectors that share an error with detector d, itself included. Detectors that are flagged in
/// `ignored` are left out, and have empty rows.
Rows adjacent_detectors(const ErrorTable& errors, const std::vector<uint8_t>& ignored);

/// A seed is a set of detectors. Its neighbourhood is the errors of the solution that are adjacent to it, those that
/// are adjacent to them, and so on for a number of steps. Neighbourhoods that meet are one.
///
/// One per workspace. The cost follows the size of the solution and the seeds.
class Neighbourhoods {
  public:
    Neighbourhoods(const ErrorTable& errors, const Rows& adjacent);

    void find(const std::vector<Index>& solution, const Rows& seeds, Index steps);

    /// For each neighbourhood, its errors and its seeds.
    const Rows& errors() const { return errors_of_; }
    const Rows& seeds() const { return seeds_of_; }
    /// The errors of the solution that are in none.
    const std::vector<Index>& outside() const { return outside_; }

  private:
    /// One entry of a detector's list of the solution's errors.
    struct Entry {
        Index place, next;
    };

    void grow(Index seed, Row detectors, const std::vector<Index>& solution, Index steps);
    void gather(const std::vector<Index>& solution, Index num_seeds);

    const ErrorTable& errors_;
    const Rows& adjacent_;
    Rows errors_of_, seeds_of_;
    std::vector<Index> outside_;

    // Scratch space. What has an entry per detector is all kNone between uses.
    std::vector<Index> first_entry_, seed_at_, seed_of_place_, frontier_, number_;
    std::vector<Entry> entries_;
    std::vector<std::pair<Index, Index>> pairs_;
    DisjointSets joined_;
};

}  // namespace harmony
