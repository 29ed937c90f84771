// Runs belief propagation in eight lanes, and reads the results of each.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/belief/piece_graph.h"
#include "harmony/belief/propagation_task.h"

namespace harmony {

/// Whether this processor and its operating system can run `propagate_avx2`.
bool can_use_avx2();

/// What differs from one run to the next. The fields are described in `PropagationTask`.
struct Propagation {
    const float* odds;
    LaneTable error_factors, piece_shifts;
    Lanes power;
    int iterations, sweeps;
    uint64_t seed;
    /// In nats. A piece with log-odds above minus this is plausible.
    float depth;
};

class Beliefs {
  public:
    explicit Beliefs(bool use_avx2) : use_avx2_(use_avx2) {}

    /// Starts with no events. `graph` must outlive the use of the results.
    void begin(const PieceGraph& graph);
    void add_event(Index detector, int lane) { signs_[detector].lane[lane] = -1; }
    void propagate(const Propagation& propagation);

    const PieceGraph& graph() const { return *graph_; }
    /// In nats.
    float log_odds(Index piece, int lane) const { return beliefs_[piece].lane[lane] * (1 / kLogUnitsPerNat); }
    /// Its odds, given the other sector's events but not those of its own.
    float prior(Index piece, int lane) const { return priors_[piece].lane[lane]; }
    /// The plausible pieces of a sector, likeliest first. Valid until the next call.
    const std::vector<Index>& ranked(int sector, int lane);

  private:
    bool use_avx2_;
    const PieceGraph* graph_ = nullptr;
    std::vector<Lanes> signs_, beliefs_, priors_, link_messages_, pair_messages_, sums_, products_;
    std::vector<PlausiblePiece> plausible_;
    /// Where each sector's part of `plausible_` begins.
    std::array<Index, kNumSectors + 1> first_plausible_{};

    // Scratch space.
    std::vector<Index> unranked_, ranked_;
    std::vector<uint8_t> ranks_;
};

}  // namespace harmony
