#include "matching/native/gap.h"

#include <algorithm>

namespace harmony {
namespace {

/// Nodes that touch every inner edge whose label is not the difference of the potentials at its ends.
std::vector<Index> cover_twisted_edges(const Model& model, const std::vector<Label>& potentials) {
    std::vector<Index> cover;
    std::vector<uint8_t> covered(potentials.size());
    for (Index edge = 0; edge < model.graph.num_edges(); edge++) {
        const Index a = model.graph.edges[edge].nodes[0], b = model.graph.edges[edge].nodes[1];
        if (b == model.graph.boundary() || covered[a] || covered[b]) continue;
        if (model.edge_labels[edge] == (potentials[a] ^ potentials[b])) continue;
        covered[a] = 1;
        cover.push_back(a);
    }
    return cover;
}

/// The label of the path to each node along a spanning forest of the inner edges.
std::vector<Label> forest_potentials(const Model& model) {
    const Graph& graph = model.graph;
    std::vector<Label> potentials(graph.num_nodes);
    std::vector<uint8_t> seen(graph.num_nodes + 1);
    seen[graph.boundary()] = 1;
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

Time residual(Weight weight, Time radius, Time other_radius) {
    return std::max<Time>(0, weight - radius - other_radius);
}

}  // namespace

GapRoots::GapRoots(const Model& model) {
    for (const Graph::Edge& edge : model.graph.edges) {
        if (edge.nodes[1] == model.graph.boundary() && (model.roles[edge.nodes[0]] & kCarriesObservable)) {
            boundary_arcs.push_back({edge.nodes[0], edge.arcs[0]});
        }
    }
    // Any potentials give a valid cut. The forest's leave none on a planar code; the model's own suit a torus.
    nodes = cover_twisted_edges(model, forest_potentials(model));
    std::vector<Index> as_written = cover_twisted_edges(model, std::vector<Label>(model.graph.num_nodes));
    if (as_written.size() < nodes.size()) nodes = as_written;
}

GapFinder::GapFinder(const Model& model, const GapRoots& roots)
    : model_(model), roots_(roots), reach_(model.graph.num_nodes + 1) {}

void GapFinder::begin(Time limit) {
    gap_ = limit;
    walk_.clear();
}

template <class Weights>
void GapFinder::search(const Matcher& matcher, Weights weights) {
    const Index boundary = model_.graph.boundary();
    reach_[boundary] = {0, 0, kNone};
    for (const GapRoots::BoundaryArc& start : roots_.boundary_arcs) {
        const Time length = residual(weights[start.arc], matcher.radius(start.node), 0);
        if (2 * length < gap_) step(boundary, start.node, start.arc, length);
    }
    spread(matcher, weights);
    for (Index root : roots_.nodes) {
        // No path leads to the boundary any more: walks through it have all been seen.
        reach_[boundary].distance = kNever;
        reach_[root] = {0, 0, kNone};
        reached_.push_back(root);
        queue_.push(0, root);
        spread(matcher, weights);
    }
}

// Dijkstra's search to half the gap. Where two paths from the root meet with different labels, they close a walk.
template <class Weights>
void GapFinder::spread(const Matcher& matcher, Weights weights) {
    const Graph& graph = model_.graph;
    while (!queue_.empty()) {
        const auto [distance, node] = queue_.pop();
        if (2 * distance >= gap_) break;
        if (distance != reach_[node].distance) continue;
        const Time radius = matcher.radius(node);
        for (Index arc = graph.first_arc(node), end = graph.first_arc(node + 1); arc < end; arc++) {
            const Index next = graph.neighbours.values[arc];
            const Time length = residual(weights[arc], radius, matcher.radius(next));
            if (distance + length < gap_) step(node, next, arc, length);
        }
    }
    queue_.clear();
    for (Index node : reached_) reach_[node].distance = kNever;
    reached_.clear();
}

void GapFinder::step(Index from, Index to, Index arc, Time length) {
    const Index edge = model_.graph.edge_of_arc[arc];
    const Reach arrival{reach_[from].distance + length, reach_[from].label ^ model_.edge_labels[edge], edge};
    Reach& known = reach_[to];
    if (known.distance != kNever && known.label != arrival.label && known.distance + arrival.distance < gap_) {
        gap_ = known.distance + arrival.distance;
        walk_.assign(1, edge);
        for (Index node : {from, to}) {
            while (reach_[node].edge != kNone) {
                const Index* ends = model_.graph.edges[reach_[node].edge].nodes;
                walk_.push_back(reach_[node].edge);
                node = ends[0] == node ? ends[1] : ends[0];
            }
        }
    }
    if (arrival.distance < known.distance && 2 * arrival.distance < gap_ && to != model_.graph.boundary()) {
        if (known.distance == kNever) reached_.push_back(to);
        known = arrival;
        queue_.push(arrival.distance, to);
    }
}

template void GapFinder::search(const Matcher&, PlainWeights);
template void GapFinder::search(const Matcher&, PerturbedWeights);

}  // namespace harmony
