// Runs belief propagation in many lanes at once, and reads the results of each.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/belief/piece_graph.h"
#include "harmony/belief/propagation_task.h"
#include "harmony/belief/vector_set.h"
#include "harmony/core/buffer.h"

namespace harmony {

/// In pieces. Beliefs are least to be trusted on small graphs, where all pieces are cheap to keep as plausible.
constexpr Index kSmallGraph = 64;

/// The most pieces that are ranked at a depth other than the propagation's. Eliminating all of a large model's would
/// take seconds.
constexpr Index kMostDeepPieces = 20000;

/// What differs from one run to the next. The fields are described in `PropagationTask`.
struct Propagation {
    static Propagation unperturbed(const float* odds, float power, float depth);

    const float* odds;
    LaneTable error_factors, piece_shifts;
    std::array<float, kWideLanes> power;
    uint64_t seed;
    /// In nats. A piece with log-odds above minus this is plausible.
    float depth;
    /// Of propagation between the sectors.
    int iterations = 2;
};

class Beliefs {
  public:
    explicit Beliefs(VectorSet vectors) : vectors_(vectors) {}

    /// Starts with no events, and at least so many lanes. `graph` must outlive the use of the results.
    void begin(const PieceGraph& graph, int lanes);
    void add_event(Index detector, int lane) { signs_.data()[at(detector, lane)] = -1; }
    void propagate(const Propagation& propagation);

    const PieceGraph& graph() const { return *graph_; }
    /// In nats.
    float log_odds(Index piece, int lane) const { return beliefs_.data()[at(piece, lane)] * (1 / kLogUnitsPerNat); }
    /// Its odds, given the other sector's events but not those of its own.
    float prior(Index piece, int lane) const { return priors_.data()[at(piece, lane)]; }
    /// The plausible pieces of a sector, likeliest first. A `depth` other than 0 replaces the propagation's. Valid
    /// until the next call.
    const std::vector<Index>& ranked(int sector, int lane, float depth = 0);

  private:
    size_t at(Index item, int lane) const { return static_cast<size_t>(item) * width_ + static_cast<size_t>(lane); }

    VectorSet vectors_;
    size_t width_ = kLanes;
    const PieceGraph* graph_ = nullptr;
    AlignedBuffer<float> signs_, beliefs_, priors_, link_messages_, pair_messages_, sums_, products_;
    std::vector<PlausiblePiece> plausible_;
    /// Where each sector's part of `plausible_` begins.
    std::array<Index, kNumSectors + 1> first_plausible_{};

    // Scratch space.
    std::vector<Index> unranked_, ranked_;
    std::vector<uint8_t> ranks_;
};

}  // namespace harmony
