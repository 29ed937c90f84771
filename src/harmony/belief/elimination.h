// Solves one sector by Gaussian elimination of its likeliest pieces. Only the detectors that they touch cost anything.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/belief/beliefs.h"
#include "harmony/belief/bit_bands.h"
#include "harmony/core/poll.h"

namespace harmony {

/// The candidates of a sector: the pieces that elimination looked at. The independent ones form its basis.
struct Candidates {
    std::vector<Index> pieces;
    /// Empty for a candidate of the basis. For another, those of the basis that together flip the same detectors.
    Rows cycles;
    /// The candidates of the basis that explain the events.
    std::vector<Index> solution;
};

/// A slot stands for a detector at first, and is then called free. A pivot gives it to a piece of the basis. Any set
/// of detectors is the sum of one set of slots, and the basis can make it if none of those is free.
class Elimination {
  public:
    /// Takes the plausible pieces of a lane in order, then others next to whatever they leave unexplained.
    /// `events` may hold detectors of both sectors. Returns whether pieces explain them.
    bool solve(Beliefs& beliefs, int lane, int sector, const std::vector<Index>& events, Candidates& candidates,
               const Poll& poll);

  private:
    void make_room(Index num_slots);
    void express(Row detectors);
    Index lightest_free_slot();
    void pivot(Index slot, Index candidate);
    Index likeliest_piece_with(Index slot, const Beliefs& beliefs, int lane) const;
    void restore(const PieceGraph& graph, const Candidates& candidates);

    /// Slots and detectors are numbered from the start of the sector.
    Index first_detector_ = 0;
    /// The slots that sum to each detector, and its transpose. Both are the identity between calls.
    std::vector<BitBand> slots_of_, detectors_with_;
    /// The candidate that holds each slot that is not free.
    std::vector<Index> holder_;
    /// For a free slot, roughly how many detectors need it.
    std::vector<Index> load_;
    /// The slots that are not free, those of the events, and those of the piece at hand.
    BitSum taken_, syndrome_, piece_;
    /// The free slots of the piece at hand, and slots that may be both free and in the syndrome.
    std::vector<Index> free_, unexplained_;
};

}  // namespace harmony
