#include "matching/native/gap_roots.h"

namespace harmony {
namespace {

/// Nodes that touch every edge, between nodes that are not `removed`, whose label is not the difference of the
/// potentials at its ends.
std::vector<Index> cover_twisted_edges(const Model& model, const std::vector<Label>& potentials,
                                       std::vector<uint8_t> removed) {
    std::vector<Index> twisted, degrees(removed.size()), cover;
    for (Index edge = 0; edge < model.graph.num_edges(); edge++) {
        const auto [a, b] = model.graph.edges[edge].nodes;
        if (removed[a] || removed[b] || model.edge_labels[edge] == (potentials[a] ^ potentials[b])) continue;
        twisted.push_back(edge);
        degrees[a]++, degrees[b]++;
    }
    for (Index edge : twisted) {
        const auto [a, b] = model.graph.edges[edge].nodes;
        if (removed[a] || removed[b]) continue;
        cover.push_back(degrees[b] > degrees[a] ? b : a);
        removed[cover.back()] = 1;
    }
    return cover;
}

/// The label of the path to each node, along a spanning forest of the nodes that are not yet `seen`.
std::vector<Label> forest_potentials(const Model& model, std::vector<uint8_t> seen) {
    const Graph& graph = model.graph;
    std::vector<Label> potentials(graph.num_nodes);
    std::vector<Index> order;
    for (Index root = 0; root < graph.num_nodes; root++) {
        if (seen[root]) continue;
        seen[root] = 1;
        order.assign(1, root);
        for (size_t k = 0; k < order.size(); k++) {
            for (Index arc = graph.first_arc(order[k]); arc < graph.first_arc(order[k] + 1); arc++) {
                const Index next = graph.neighbours.values[arc];
                if (seen[next]) continue;
                seen[next] = 1;
                potentials[next] = potentials[order[k]] ^ model.edge_labels[graph.edge_of_arc[arc]];
                order.push_back(next);
            }
        }
    }
    return potentials;
}

}  // namespace

GapRoots::GapRoots(const Model& model) {
    const Graph& graph = model.graph;
    for (const Graph::Edge& edge : graph.edges) {
        const Index role = model.roles[edge.nodes[0]];
        if (edge.nodes[1] == graph.boundary() && (role & kCarriesObservable))
            boundary_arcs[role].push_back({edge.nodes[0], edge.arcs[0]});
    }
    for (Index edge : graph.edge_of_arc) arc_labels.push_back(model.edge_labels[edge]);
    std::vector<uint8_t> removed = graph.hubs();
    for (Index node = 0; node < graph.num_nodes; node++) {
        if (removed[node]) nodes[model.roles[node]].push_back(node);
    }
    removed.push_back(1);
    // Any potentials give a valid cut. The forest's leave none on a planar code; the model's own suit a torus.
    const std::vector<Index> by_forest = cover_twisted_edges(model, forest_potentials(model, removed), removed);
    const std::vector<Index> as_written = cover_twisted_edges(model, std::vector<Label>(graph.num_nodes), removed);
    for (Index node : as_written.size() < by_forest.size() ? as_written : by_forest) {
        nodes[model.roles[node]].push_back(node);
    }
}

}  // namespace harmony
