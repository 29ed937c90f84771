// The read-only description of an error model that every thread and member shares.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace harmony {

using Index = int32_t;
/// Weights are even multiples of 1 / kUnitsPerNat, so that two growing regions meet at a whole time.
using Weight = int32_t;
/// A fingerprint of a set of observables. The XOR of two is the fingerprint of their combination.
using Label = uint64_t;

constexpr Index kNone = -1;
constexpr double kUnitsPerNat = 1 << 18;
/// Above the weight of the smallest positive double.
constexpr Weight kMaxWeight = 1 << 28;

Weight quantize(double nats);

struct Row {
    const Index* first;
    const Index* last;
    const Index* begin() const { return first; }
    const Index* end() const { return last; }
    Index size() const { return static_cast<Index>(last - first); }
};

/// A list of lists of indices.
struct Rows {
    std::vector<Index> offsets{0};
    std::vector<Index> values;

    Index size() const { return static_cast<Index>(offsets.size() - 1); }
    Row operator[](Index row) const { return {values.data() + offsets[row], values.data() + offsets[row + 1]}; }
    /// Throws unless the offsets are sound and every value is in [0, bound).
    void check(Index bound, const char* name) const;
    /// For each value in [0, bound), the rows that hold it.
    Rows transposed(Index bound) const;
};

/// Flips, in a bit-packed array, the bits that the chosen rows list.
void flip_rows(const Rows& rows, const std::vector<Index>& chosen, uint8_t* bits);

/// From `begin` on, keeps one copy of each item that occurs an odd number of times. `flags` is all zero, and stays so.
void cancel_pairs(std::vector<Index>& items, size_t begin, std::vector<uint8_t>& flags);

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
    /// Spreads one weight in nats per edge over the arcs.
    std::vector<Weight> arc_weights(const std::vector<double>& nats) const;
};

/// What Python hands over. See `matching/model_arrays.py`.
struct ModelArrays {
    Index num_detectors = 0;
    Index num_observables = 0;
    Rows edge_detectors, edge_observables, implied, decompositions, error_detectors, error_observables;
    std::vector<double> implied_weights, error_weights;
    std::vector<Label> edge_labels, error_labels;
    /// Like labels, but of detectors and observables together.
    std::vector<uint64_t> error_fingerprints;
    std::vector<Index> decomposition_errors, edge_errors, roles;
};

/// Bits of a node's role. They are the same throughout a component of the graph.
constexpr int kCarriesObservable = 1;
constexpr int kReweightsCarrier = 2;
constexpr int kNumRoles = 4;
/// Sets of roles, with bit r for role r.
constexpr int kAllRoles = 0b1111, kCarriers = 0b1010, kReweighters = 0b1100;

/// "Errors" are the model's mechanisms, then a costly stand-in for each edge that is not one.
struct Model : ModelArrays {
    Graph graph;
    /// For each edge, the decompositions of two or more edges that start with it, and their second edges.
    Rows led_by;
    std::vector<Index> second_edges;
    /// Parallel to `implied.values`: the arcs of the implied edge, and its implied weight.
    struct Implication {
        Index arcs[2];
        Weight weight;
    };
    std::vector<Implication> implications;

    explicit Model(ModelArrays arrays);
    size_t shot_bytes() const { return (static_cast<size_t>(num_detectors) + 7) / 8; }
    size_t prediction_bytes() const { return (static_cast<size_t>(num_observables) + 7) / 8; }
    Index num_errors() const { return error_detectors.size(); }
};

}  // namespace harmony
