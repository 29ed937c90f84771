#include "harmony/matching/matching_model.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "harmony/core/disjoint_sets.h"
#include "harmony/core/require.h"

namespace harmony {

Weight quantize(double nats) {
    require_consistent(std::abs(nats) * kUnitsPerNat <= kMaxWeight, "a weight is out of range");
    return 2 * static_cast<Weight>(std::floor(nats * kUnitsPerNat / 2 + 0.5));
}

double minus_log(double probability) {
    return -std::log(std::clamp(probability, std::numeric_limits<double>::denorm_min(), 1.0));
}

Graph::Graph(Index node_count, const Rows& edge_detectors) : num_nodes(node_count) {
    for (Index edge = 0; edge < edge_detectors.size(); edge++) {
        Row ends = edge_detectors[edge];
        require(ends.size() <= 2,
                "Matching needs pieces of at most two detectors. Split the error, or use belief members.");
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

MatchingModel::MatchingModel(ModelArrays arrays)
    : Model(std::move(arrays)),
      graph(errors.num_detectors, pieces.detectors),
      decompositions_at_edge(decompositions.transposed(num_pieces())) {
    for (Index edge = 0; edge < num_pieces(); edge++)
        chances.push_back(count_chances(edge, decomposition_probabilities));
    find_implications();
    find_roles();
}

EdgeChances MatchingModel::count_chances(Index edge, const std::vector<double>& probabilities) const {
    EdgeChances result;
    for (Index row : decompositions_at_edge[edge]) {
        result.total = either(result.total, probabilities[row]);
        result.sum += probabilities[row];
        if (decompositions[row].size() == 1) result.alone = probabilities[row];
    }
    return result;
}

void MatchingModel::find_implications() {
    std::vector<double> joint(num_pieces());
    for (Index cause = 0; cause < num_pieces(); cause++) {
        for (Index row : ablation.second_pass ? Row{} : decompositions_at_edge[cause]) {
            for (Index edge : decompositions[row]) {
                if (edge == cause) continue;
                if (joint[edge] == 0) implied.values.push_back(edge);
                joint[edge] += decomposition_probabilities[row];
            }
        }
        std::sort(implied.values.begin() + implied.offsets.back(), implied.values.end());
        require(implied.values.size() < INT32_MAX, "Too many pairs of edges share an error. Use belief members.");
        implied.end_row();
        for (Index edge : implied[cause]) {
            const Weight weight = quantize(minus_log(std::exchange(joint[edge], 0.0) / chances[cause].sum));
            implications.push_back({{graph.edges[edge].arcs[0], graph.edges[edge].arcs[1]}, weight});
        }
    }
}

/// A prediction needs only the components with an observable, and those that reweight them.
void MatchingModel::find_roles() {
    DisjointSets components;
    components.reset(graph.num_nodes);
    for (const Graph::Edge& edge : graph.edges) {
        if (edge.nodes[1] != graph.boundary()) components.merge(edge.nodes[0], edge.nodes[1]);
    }
    roles.assign(graph.num_nodes, 0);
    auto role_of = [&](Index edge) -> Index& { return roles[components.root(graph.edges[edge].nodes[0])]; };
    for (Index edge = 0; edge < num_pieces(); edge++) {
        if (pieces.observables[edge].size() > 0) role_of(edge) |= kCarriesObservable;
    }
    for (Index cause = 0; cause < num_pieces(); cause++) {
        for (Index edge : implied[cause]) {
            if (role_of(edge) & kCarriesObservable) role_of(cause) |= kReweightsCarrier;
        }
    }
    for (Index node = 0; node < graph.num_nodes; node++) roles[node] = roles[components.root(node)];
}

}  // namespace harmony
