#include "matching/native/model.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>

namespace harmony {
namespace {

void require(bool condition, const char* name) {
    if (!condition) throw std::invalid_argument(std::string("Inconsistent matching model: ") + name + ".");
}

void check_indices(const std::vector<Index>& values, size_t count, Index bound, const char* name) {
    require(values.size() == count, name);
    for (Index value : values) require(0 <= value && value < bound, name);
}

}  // namespace

Weight quantize(double nats) {
    require(std::abs(nats) * kUnitsPerNat <= kMaxWeight, "a weight is out of range");
    return 2 * static_cast<Weight>(std::floor(nats * kUnitsPerNat / 2 + 0.5));
}

void Rows::check(Index bound, const char* name) const {
    require(!offsets.empty() && offsets[0] == 0 && std::is_sorted(offsets.begin(), offsets.end()), name);
    check_indices(values, static_cast<size_t>(offsets.back()), bound, name);
}

Rows Rows::transposed(Index bound) const {
    Rows result;
    result.offsets.assign(static_cast<size_t>(bound) + 1, 0);
    for (Index value : values) result.offsets[value + 1]++;
    std::partial_sum(result.offsets.begin(), result.offsets.end(), result.offsets.begin());
    result.values.resize(values.size());
    std::vector<Index> next = result.offsets;
    for (Index row = 0; row < size(); row++) {
        for (Index value : (*this)[row]) result.values[next[value]++] = row;
    }
    return result;
}

void flip_rows(const Rows& rows, const std::vector<Index>& chosen, uint8_t* bits) {
    for (Index row : chosen) {
        for (Index bit : rows[row]) bits[bit >> 3] ^= static_cast<uint8_t>(1 << (bit & 7));
    }
}

void cancel_pairs(std::vector<Index>& items, size_t begin, std::vector<uint8_t>& flags) {
    for (size_t k = begin; k < items.size(); k++) flags[items[k]] ^= 1;
    size_t end = begin;
    for (size_t k = begin; k < items.size(); k++) {
        const Index item = items[end] = items[k];
        end += std::exchange(flags[item], uint8_t{0});
    }
    items.resize(end);
}

Graph::Graph(Index node_count, const Rows& edge_detectors) : num_nodes(node_count) {
    require(0 <= num_nodes && num_nodes < (1 << 28), "the number of detectors");
    edge_detectors.check(num_nodes, "edge detectors");
    for (Index edge = 0; edge < edge_detectors.size(); edge++) {
        Row ends = edge_detectors[edge];
        require(ends.size() == 1 || (ends.size() == 2 && ends.first[0] != ends.first[1]), "the ends of an edge");
        edges.push_back({{ends.first[0], ends.size() == 2 ? ends.first[1] : boundary()}, {kNone, kNone}});
    }
    neighbours = edge_detectors.transposed(num_nodes + 1);
    edge_of_arc = neighbours.values;
    for (Index node = 0; node < num_nodes; node++) {
        for (Index arc = first_arc(node); arc < first_arc(node + 1); arc++) {
            Edge& edge = edges[edge_of_arc[arc]];
            int side = edge.nodes[1] == node;
            edge.arcs[side] = arc;
            if (edge.nodes[1] == boundary()) edge.arcs[1] = arc;
            neighbours.values[arc] = edge.nodes[1 - side];
        }
    }
}

std::vector<Weight> Graph::arc_weights(const std::vector<double>& nats) const {
    require(nats.size() == edges.size(), "the number of edge weights");
    std::vector<Weight> result;
    result.reserve(edge_of_arc.size());
    for (Index edge : edge_of_arc) {
        require(nats[edge] >= 0, "an edge weight is negative");
        result.push_back(quantize(nats[edge]));
    }
    return result;
}

Model::Model(ModelArrays arrays) : ModelArrays(std::move(arrays)), graph(num_detectors, edge_detectors) {
    const Index num_edges = graph.num_edges();
    require(num_observables >= 0, "the number of observables");
    edge_observables.check(num_observables, "edge observables");
    implied.check(num_edges, "implied edges");
    decompositions.check(num_edges, "decompositions");
    error_detectors.check(num_detectors, "error detectors");
    require(edge_observables.size() == num_edges && implied.size() == num_edges, "rows per edge");
    require(edge_labels.size() == graph.edges.size(), "edge labels");
    require(implied_weights.size() == implied.values.size(), "implied weights");
    require(error_weights.size() == static_cast<size_t>(num_errors()), "error weights");
    error_observables.check(num_observables, "error observables");
    require(error_observables.size() == num_errors(), "error observables");
    require(error_fingerprints.size() == error_weights.size(), "error fingerprints");
    require(error_labels.size() == error_weights.size(), "error labels");
    check_indices(decomposition_errors, static_cast<size_t>(decompositions.size()), num_errors(), "decomposed errors");
    check_indices(edge_errors, graph.edges.size(), num_errors(), "edge errors");
    check_indices(roles, static_cast<size_t>(num_detectors), kNumRoles, "roles");
    for (double weight : error_weights) require(0 <= weight && weight < 1e6, "an error weight is out of range");
    for (const Graph::Edge& edge : graph.edges) {
        require(edge.nodes[1] == graph.boundary() || roles[edge.nodes[0]] == roles[edge.nodes[1]], "roles");
    }

    implications.reserve(implied.values.size());
    for (size_t entry = 0; entry < implied.values.size(); entry++) {
        const Index* arcs = graph.edges[implied.values[entry]].arcs;
        implications.push_back({{arcs[0], arcs[1]}, quantize(implied_weights[entry])});
    }
    implied_weights = {};
    Rows leaders;
    for (Index row = 0; row < decompositions.size(); row++) {
        if (decompositions[row].size() > 1) leaders.values.push_back(decompositions[row].first[0]);
        leaders.offsets.push_back(static_cast<Index>(leaders.values.size()));
    }
    led_by = leaders.transposed(num_edges);
    for (Index row : led_by.values) second_edges.push_back(decompositions[row].first[1]);
}

}  // namespace harmony
