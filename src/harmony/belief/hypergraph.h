// The read-only description of a model that the hypergraph ensemble's threads share.
#pragma once

#include <vector>

#include "harmony/belief/piece_graph.h"
#include "harmony/core/lifting.h"
#include "harmony/search/cycles.h"

namespace harmony {

/// What Python hands over. See `HypergraphArrays` in `hypergraph/arrays.py`.
struct HypergraphArrays {
    ErrorTable errors;
    PieceGraph graph;
    std::vector<Index> places;
    Rows neighbours;
    Index reach = 0, region_size = 1;
    float warming = 1;
    std::vector<float> error_factors, piece_shifts;
    uint64_t seed = 0;
};

/// Members read their perturbations from tables of this many values, and `kLanes` more.
constexpr size_t kNumPerturbations = 4096;

struct Hypergraph : HypergraphArrays {
    explicit Hypergraph(HypergraphArrays arrays);

    /// What belief propagation takes an error's odds to be: warmed, at most 1, and never so low as to underflow.
    float warm_odds(double probability) const;

    /// The warm odds of each error.
    std::vector<float> odds;
    /// The model's detector at each place of the graph.
    std::vector<Index> detector_at;
    LiftingTable lifting;
    const ShortCycles short_cycles;
};

}  // namespace harmony
