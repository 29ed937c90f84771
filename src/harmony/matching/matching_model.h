// The read-only matching graph of an error model, which every thread and member shares.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "harmony/core/model.h"
#include "harmony/core/rows.h"

namespace harmony {

/// Weights are even multiples of 1 / kUnitsPerNat, so that two growing regions meet at a whole time.
using Weight = int32_t;

constexpr double kUnitsPerNat = 1 << 18;
/// Above the weight of the smallest positive double.
constexpr Weight kMaxWeight = 1 << 28;

Weight quantize(double nats);
/// -ln p, kept finite and not negative.
double minus_log(double probability);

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
};

/// Bits of a node's role. They are the same throughout a component of the graph.
constexpr int kCarriesObservable = 1;
constexpr int kReweightsCarrier = 2;
constexpr int kNumRoles = 4;
/// Sets of roles, with bit r for role r.
constexpr int kAllRoles = 0b1111, kCarriers = 0b1010, kReweighters = 0b1100;

/// Over the decompositions that contain an edge: the chance of an odd number, of the edge alone, and their sum.
struct EdgeChances {
    double total = 0, alone = 0, sum = 0;
    /// An edge that never occurs alone keeps a share of its total, so that matching can use it.
    double usable_alone() const { return std::max(alone, 0.05 * total); }
};

/// A model whose pieces are all edges. Edges that differ only in their observables are parallel.
struct MatchingModel : Model {
    struct Implication {
        Index arcs[2];
        Weight weight;
    };

    explicit MatchingModel(ModelArrays arrays);
    /// If the decompositions had these probabilities.
    EdgeChances count_chances(Index edge, const std::vector<double>& probabilities) const;

    Graph graph;
    Rows decompositions_at_edge;
    std::vector<EdgeChances> chances;
    /// Row e lists the edges f that share an error with e.
    Rows implied;
    /// Parallel to `implied.values`: the arcs of f, and -ln P(f | e).
    std::vector<Implication> implications;
    /// Per detector.
    std::vector<Index> roles;

  private:
    void find_implications();
    void find_roles();
};

}  // namespace harmony
