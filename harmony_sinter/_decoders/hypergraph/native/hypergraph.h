// The read-only description of a model that the hypergraph ensemble's threads share.
#pragma once

#include <vector>

#include "hypergraph/native/piece_graph.h"
#include "native/lifting.h"
#include "search/native/cycles.h"

namespace harmony {

/// What Python hands over. See `HypergraphArrays` in `hypergraph/arrays.py`.
struct HypergraphArrays {
    ErrorTable errors;
    PieceGraph graph;
    std::vector<Index> places;
    Rows neighbours;
    Index reach = 0, region_size = 1;
    std::vector<float> odds, error_factors, piece_shifts;
    uint64_t seed = 0;
};

/// Members read their perturbations from tables of this many values, and `kLanes` more.
constexpr size_t kNumPerturbations = 4096;
/// Belief propagation never sees lower odds than these.
constexpr float kLowestOdds = 1e-15f;

struct Hypergraph : HypergraphArrays {
    explicit Hypergraph(HypergraphArrays arrays);

    /// The model's detector at each place of the graph.
    std::vector<Index> detector_at;
    LiftingTable lifting;
    const ShortCycles short_cycles;
};

}  // namespace harmony
