// Finds the parts of a solution that are near its ambiguities, so that members can solve those parts alone.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "harmony/core/disjoint_sets.h"
#include "harmony/core/error_table.h"
#include "harmony/search/adjacency.h"

namespace harmony {

struct Neighbourhood {
    /// Its part of the solution.
    Row pieces;
    /// Those within the radius of its ambiguities. They are not listed if it `is_everything`.
    Row detectors;
    Row ambiguities;
    bool is_everything;
};

/// A neighbourhood starts as the detectors within some radius of an ambiguity. It takes the pieces of the solution that
/// touch those, and then those that are adjacent, and so on for some steps. Neighbourhoods that meet are one.
///
/// One per workspace. The cost follows the size of the solution and the neighbourhoods, not that of the model.
class Neighbourhoods {
  public:
    Neighbourhoods(const Symptoms& pieces, const Rows& adjacent);

    /// Around the `chosen` rows of `ambiguities`, which list pieces.
    void find(const std::vector<Index>& solution, const Rows& ambiguities, const std::vector<Index>& chosen, Ball ball,
              Index steps);

    Index size() const { return pieces_of_.size(); }
    Neighbourhood operator[](Index k) const {
        return {pieces_of_[k], detectors_of_[k], ambiguities_of_[k], is_everything_};
    }
    bool is_everything() const { return is_everything_; }
    /// Whether one of these pieces flips a detector of some neighbourhood.
    bool touch(Row pieces) const;

  private:
    /// One entry of a detector's list of the solution's pieces.
    struct Entry {
        Index place, next, detector;
    };

    void claim(Index detector, Index owner);
    bool widen(Index radius);
    void take_pieces(const std::vector<Index>& solution, Index steps);
    void gather(const std::vector<Index>& solution, const std::vector<Index>& chosen);

    const Symptoms& pieces_;
    const Rows& adjacent_;
    Rows pieces_of_, detectors_of_, ambiguities_of_;
    bool is_everything_ = false;

    // Scratch space. An owner is a place in `chosen`. The detectors in `claimed_` have one.
    std::vector<Index> first_entry_, owner_at_, claimed_, owner_of_place_, number_;
    std::vector<Entry> entries_;
    std::vector<std::pair<Index, Index>> frontier_, pairs_;
    DisjointSets joined_;
};

}  // namespace harmony
