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

/// More iterations make beliefs firmer. They then solve more shots, and hide more of the rivals.
constexpr int kIterations = 3;
/// In nats. A piece with log-odds above minus this is plausible.
constexpr float kDepth = 7.5f;

/// What differs from one run to the next. The fields are described in `PropagationTask`.
struct Propagation {
    static Propagation unperturbed(const float* odds, float power);

    const float* odds;
    LaneTable error_factors, piece_shifts;
    std::array<float, kWideLanes> power;
    uint64_t seed;
    int iterations = kIterations;
    float depth = kDepth;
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
    /// The plausible pieces of a sector, likeliest first. Valid until the next call.
    const std::vector<Index>& ranked(int sector, int lane);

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
