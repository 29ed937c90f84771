#include "harmony/matching/gap_roots.h"

#include <algorithm>
#include <map>

namespace harmony {
namespace {

/// Nodes that touch every edge, between nodes that are not `removed`, whose label is not the difference of the
/// potentials at its ends.
std::vector<Index> cover_twisted_edges(const MatchingModel& model, const std::vector<Label>& potentials,
                                       std::vector<uint8_t> removed) {
    std::vector<Index> twisted, degrees(removed.size()), cover;
    for (Index edge = 0; edge < model.graph.num_edges(); edge++) {
        const auto [a, b] = model.graph.edges[edge].nodes;
        if (removed[a] || removed[b] || model.piece_labels[edge] == (potentials[a] ^ potentials[b])) continue;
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
std::vector<Label> forest_potentials(const MatchingModel& model, std::vector<uint8_t> seen) {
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
                potentials[next] = potentials[order[k]] ^ model.piece_labels[graph.edge_of_arc[arc]];
                order.push_back(next);
            }
        }
    }
    return potentials;
}

/// Connected sets of nodes with no logical loop, so that the label of a path within one depends only on its ends.
class Untwisted {
  public:
    /// A node's set, and the label of a path between the two.
    struct Place {
        Index root;
        Label label;
    };

    explicit Untwisted(Index num_nodes) {
        for (Index node = 0; node < num_nodes; node++) parents_.push_back({node, 0});
    }
    Place find(Index node) {
        Label label = 0;
        for (; parents_[node].root != node; node = parents_[node].root) {
            const Place above = parents_[parents_[node].root];
            parents_[node] = {above.root, parents_[node].label ^ above.label};
            label ^= parents_[node].label;
        }
        return {node, label};
    }
    void join(Index a, Index b, Label label) {
        const Place first = find(a), second = find(b);
        if (first.root != second.root) parents_[first.root] = {second.root, first.label ^ second.label ^ label};
    }

  private:
    std::vector<Place> parents_;
};

/// Puts back into the graph each of the removed hubs that closes no logical loop, and returns the others.
std::vector<Index> needed_hubs(const MatchingModel& model, const std::vector<uint8_t>& is_hub,
                               std::vector<uint8_t> removed) {
    const Graph& graph = model.graph;
    std::vector<Index> needed;
    if (std::count(is_hub.begin(), is_hub.end(), 1) == 0) return needed;
    Untwisted sets(graph.num_nodes);
    for (Index edge = 0; edge < graph.num_edges(); edge++) {
        const auto [a, b] = graph.edges[edge].nodes;
        if (!removed[a] && !removed[b]) sets.join(a, b, model.piece_labels[edge]);
    }
    for (Index hub = 0; hub < graph.num_nodes; hub++) {
        if (!is_hub[hub]) continue;
        std::map<Index, Label> label_to_set;
        for (Index arc = graph.first_arc(hub); arc < graph.first_arc(hub + 1); arc++) {
            if (removed[graph.neighbours.values[arc]]) continue;
            const Untwisted::Place place = sets.find(graph.neighbours.values[arc]);
            const Label label = place.label ^ model.piece_labels[graph.edge_of_arc[arc]];
            if (label_to_set.emplace(place.root, label).first->second != label) {
                needed.push_back(hub);
                break;
            }
        }
        if (!needed.empty() && needed.back() == hub) continue;
        for (const auto& [root, label] : label_to_set) sets.join(root, hub, label);
        removed[hub] = 0;
    }
    return needed;
}

}  // namespace

GapRoots::GapRoots(const MatchingModel& model) {
    const Graph& graph = model.graph;
    for (const Graph::Edge& edge : graph.edges) {
        const Index role = model.roles[edge.nodes[0]];
        if (edge.nodes[1] == graph.boundary() && (role & kCarriesObservable))
            boundary_arcs[role].push_back({edge.nodes[0], edge.arcs[0]});
    }
    for (Index edge : graph.edge_of_arc) arc_labels.push_back(model.piece_labels[edge]);
    const std::vector<uint8_t> is_hub = graph.hubs();
    std::vector<uint8_t> removed = is_hub;
    removed.push_back(1);
    // Any potentials give a valid cut. The forest's leave none on a planar code; the model's own suit a torus.
    const std::vector<Index> by_forest = cover_twisted_edges(model, forest_potentials(model, removed), removed);
    const std::vector<Index> as_written = cover_twisted_edges(model, std::vector<Label>(graph.num_nodes), removed);
    const std::vector<Index>& cut = as_written.size() < by_forest.size() ? as_written : by_forest;
    for (Index node : cut) removed[node] = 1;
    for (Index hub : needed_hubs(model, is_hub, removed)) nodes[model.roles[hub]].push_back(hub);
    for (Index node : cut) nodes[model.roles[node]].push_back(node);
}

}  // namespace harmony
