// Finds the parts of a solution that are near its ambiguities, so that members can solve those parts alone.
#pragma once

#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "harmony/core/disjoint_sets.h"
#include "harmony/core/error_table.h"

namespace harmony {

/// A radius that reaches every detector.
constexpr Index kEverywhere = std::numeric_limits<Index>::max();
/// Past this share of the detectors, solving a neighbourhood alone costs more than it saves.
constexpr double kLargestShare = 0.7;

struct Neighbourhood {
    /// Its part of the solution.
    Row errors;
    /// Those within the radius of its ambiguities. They are not listed if it `is_everything`.
    Row detectors;
    /// Members get them narrowest first.
    Row ambiguities;
    bool is_everything;
};

/// A neighbourhood starts as the detectors within some radius of an ambiguity. It takes the errors of the solution that
/// touch those, and then those that are adjacent, and so on for some steps. Neighbourhoods that meet are one.
///
/// One per workspace. The cost follows the size of the solution and the neighbourhoods, not that of the model.
class Neighbourhoods {
  public:
    Neighbourhoods(const ErrorTable& errors, const Rows& adjacent);

    /// Around the `chosen` rows of `ambiguities`, which list errors.
    void find(const std::vector<Index>& solution, const Rows& ambiguities, const std::vector<Index>& chosen,
              Index radius, Index steps);

    Index size() const { return errors_of_.size(); }
    Neighbourhood operator[](Index k) const {
        return {errors_of_[k], detectors_of_[k], ambiguities_of_[k], is_everything_};
    }
    /// The errors of the solution that are in none.
    const std::vector<Index>& outside() const { return outside_; }

  private:
    /// One entry of a detector's list of the solution's errors.
    struct Entry {
        Index place, next, detector;
    };

    void claim(Index detector, Index owner);
    bool widen(Index radius);
    void take_errors(const std::vector<Index>& solution, Index steps);
    void gather(const std::vector<Index>& solution, const std::vector<Index>& chosen);

    const ErrorTable& errors_;
    const Rows& adjacent_;
    Rows errors_of_, detectors_of_, ambiguities_of_;
    std::vector<Index> outside_;
    bool is_everything_ = false;

    // Scratch space. An owner is a place in `chosen`. What has an entry per detector is all kNone between uses.
    std::vector<Index> first_entry_, owner_at_, claimed_, owner_of_place_, number_;
    std::vector<Entry> entries_;
    std::vector<std::pair<Index, Index>> frontier_, pairs_;
    DisjointSets joined_;
};

}  // namespace harmony
