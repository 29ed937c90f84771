#include "harmony/matching/model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "harmony/core/require.h"

namespace harmony {

Weight quantize(double nats) {
    require_consistent(std::abs(nats) * kUnitsPerNat <= kMaxWeight, "a weight is out of range");
    return 2 * static_cast<Weight>(std::floor(nats * kUnitsPerNat / 2 + 0.5));
}

Graph::Graph(Index node_count, const Rows& edge_detectors) : num_nodes(node_count) {
    edge_detectors.check(num_nodes, "edge detectors");
    for (Index edge = 0; edge < edge_detectors.size(); edge++) {
        Row ends = edge_detectors[edge];
        require_consistent(ends.size() == 1 || (ends.size() == 2 && ends.first[0] != ends.first[1]),
                           "the ends of an edge");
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

std::vector<uint8_t> Graph::hubs() const {
    constexpr double kMinDegree = 32, kTimesUsual = 4;
    Index used = 0;
    for (Index node = 0; node < num_nodes; node++) used += neighbours[node].size() > 0;
    const double usual = static_cast<double>(edge_of_arc.size()) / std::max(used, 1);
    std::vector<uint8_t> flags(num_nodes);
    for (Index node = 0; node < num_nodes; node++) {
        flags[node] = neighbours[node].size() >= std::max(kMinDegree, kTimesUsual * usual);
    }
    return flags;
}

std::vector<Weight> Graph::arc_weights(const std::vector<double>& nats) const {
    require_consistent(nats.size() == edges.size(), "the number of edge weights");
    std::vector<Weight> result;
    result.reserve(edge_of_arc.size());
    for (Index edge : edge_of_arc) {
        require_consistent(nats[edge] >= 0, "an edge weight is negative");
        result.push_back(quantize(nats[edge]));
    }
    return result;
}

Model::Model(ModelArrays arrays) : ModelArrays(std::move(arrays)), graph(errors.num_detectors, edge_detectors) {
    const Index num_edges = graph.num_edges();
    edge_observables.check(errors.num_observables, "edge observables");
    implied.check(num_edges, "implied edges");
    index(num_edges, errors.size());
    require_consistent(edge_observables.size() == num_edges && implied.size() == num_edges, "rows per edge");
    require_consistent(edge_labels.size() == graph.edges.size(), "edge labels");
    require_consistent(implied_weights.size() == implied.values.size(), "implied weights");
    require_consistent(decomposition_probabilities.size() == decomposition_errors.size(), "decomposed probabilities");
    for (double p : decomposition_probabilities) require_consistent(0 <= p && p <= 0.5, "decomposed probabilities");
    check_indices(roles, static_cast<size_t>(errors.num_detectors), kNumRoles, "roles");
    for (const Graph::Edge& edge : graph.edges) {
        require_consistent(edge.nodes[1] == graph.boundary() || roles[edge.nodes[0]] == roles[edge.nodes[1]], "roles");
    }

    implications.reserve(implied.values.size());
    for (size_t entry = 0; entry < implied.values.size(); entry++) {
        const Index* arcs = graph.edges[implied.values[entry]].arcs;
        implications.push_back({{arcs[0], arcs[1]}, quantize(implied_weights[entry])});
    }
    implied_weights = {};
}

}  // namespace harmony
