// Errors -> pieces -> detectors: the graph on which beliefs are propagated. `_model/sectors.py` defines the terms.
#pragma once

#include <array>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/rows.h"

namespace harmony {

constexpr int kNumSectors = 2;

/// A whole model, or a region of one. Detectors and pieces have numbers of its own, sector by sector.
struct PieceGraph {
    /// Sector s has the numbers from entry s up to entry s + 1.
    std::array<Index, kNumSectors + 1> first_detector{}, first_piece{};
    /// The detectors of each piece, in rising order.
    Rows detectors;
    /// Per piece: its observables, its number in the whole model, and the error that is that piece alone.
    std::vector<Label> labels;
    std::vector<Index> model_pieces, alone_errors;
    /// A pair is an error with a piece in each sector. Its row holds the two, in the order of the sectors.
    Rows pairs;
    std::vector<Index> pair_errors;

    // These follow from the above.
    Rows pieces_at, pairs_of;
    /// Whether a sector has a piece that flips an observable.
    std::array<bool, kNumSectors> carries_observable{};
    Index max_degree = 0;

    Index num_detectors() const { return first_detector.back(); }
    Index num_pieces() const { return first_piece.back(); }
    int sector_of(Index piece) const { return piece >= first_piece[1]; }

    /// Throws unless the given members agree with each other.
    void check(Index num_errors) const;
    /// Fills the members that follow from the others.
    void index();
};

}  // namespace harmony
