// The read-only matching graph of an error model, which every thread and member shares.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/lifting.h"
#include "harmony/core/rows.h"

namespace harmony {

/// Weights are even multiples of 1 / kUnitsPerNat, so that two growing regions meet at a whole time.
using Weight = int32_t;

constexpr double kUnitsPerNat = 1 << 18;
/// Above the weight of the smallest positive double.
constexpr Weight kMaxWeight = 1 << 28;

Weight quantize(double nats);

/// Edges stored from both ends, as "arcs" grouped by node. The boundary is node `num_nodes`, and has no arcs.
struct Graph {
    struct Edge {
        Index nodes[2];
        /// A boundary edge has its one arc twice.
        Index arcs[2];
    };

    Index num_nodes = 0;
    std::vector<Edge> edges;
    /// Row v lists the far end of each arc from v.
    Rows neighbours;
    std::vector<Index> edge_of_arc;

    Graph(Index node_count, const Rows& edge_detectors);
    Index boundary() const { return num_nodes; }
    Index num_edges() const { return static_cast<Index>(edges.size()); }
    Index first_arc(Index node) const { return neighbours.offsets[node]; }
    /// Flags each hub: a node with far more edges than is usual, such as a check on many patches at once.
    std::vector<uint8_t> hubs() const;
    /// Spreads one weight in nats per edge over the arcs.
    std::vector<Weight> arc_weights(const std::vector<double>& nats) const;
};

/// What Python hands over. See `matching/model_arrays.py`.
struct ModelArrays : LiftingTable {
    /// The model's mechanisms, then a costly stand-in for each edge that is not one.
    ErrorTable errors;
    Rows edge_detectors, edge_observables, implied;
    std::vector<double> implied_weights, decomposition_probabilities;
    /// An edge by itself counts as having at least this share of its total probability.
    double alone_floor = 0;
    std::vector<Label> edge_labels;
    std::vector<Index> roles;
};

/// Bits of a node's role. They are the same throughout a component of the graph.
constexpr int kCarriesObservable = 1;
constexpr int kReweightsCarrier = 2;
constexpr int kNumRoles = 4;
/// Sets of roles, with bit r for role r.
constexpr int kAllRoles = 0b1111, kCarriers = 0b1010, kReweighters = 0b1100;

struct Model : ModelArrays {
    Graph graph;
    /// Parallel to `implied.values`: the arcs of the implied edge, and its implied weight.
    struct Implication {
        Index arcs[2];
        Weight weight;
    };
    std::vector<Implication> implications;

    explicit Model(ModelArrays arrays);
    size_t shot_bytes() const { return errors.shot_bytes(); }
    size_t prediction_bytes() const { return errors.prediction_bytes(); }
};

}  // namespace harmony
