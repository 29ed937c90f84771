// The half of the matcher that moves regions over the graph.
#include <algorithm>
#include <stdexcept>

#include "harmony/matching/matcher.h"

namespace harmony {

namespace {

/// Long experiments are flooded a stretch at a time, which keeps the queue short and the work in cache.
constexpr Index kTreesAtOnce = 96;

/// An arc and its weight, which is never negative, as one number. The least is the first of the lightest arcs.
constexpr uint64_t key_of(Weight weight, Index arc) {
    return static_cast<uint64_t>(weight) << 32 | static_cast<uint32_t>(arc);
}
constexpr Weight weight_of(uint64_t key) { return static_cast<Weight>(key >> 32); }
constexpr Index arc_of(uint64_t key) { return static_cast<Index>(key); }
constexpr uint64_t kNoArc = key_of(INT32_MAX, kNone);

}  // namespace

Matcher::Matcher(const Graph& graph)
    : graph_(graph), nodes_(graph.num_nodes + 1), visits_(graph.num_nodes + 1), edge_used_(graph.edges.size()) {
    nodes_[graph.boundary()].top = kBoundary;
    visits_[graph.boundary()].source = graph.boundary();
}

void Matcher::reset() {
    for (Index node : touched_) nodes_[node] = Node{};
    touched_.clear();
    to_scan_.clear();
    waiting_.clear();
    regions_.clear();
    paths_.clear();
    cycles_.clear();
    tree_entries_.clear();
    tree_heads_.clear();
    queue_.clear();
    now_ = 0;
    num_trees_ = 0;
    last_mark_ = 0;
}

template <class Weights>
void Matcher::solve(const std::vector<Index>& events, Weights weights, std::vector<Index>& edges) {
    reset();
    if (events.empty()) return;
    start(events, weights);
    for (size_t next = 0; next < waiting_.size();) {
        for (; next < waiting_.size() && num_trees_ < kTreesAtOnce; next++) {
            if (regions_[waiting_[next]].match.to != kNone) continue;
            if (graph_.num_nodes > kCachedNodes) expect_arcs(events[waiting_[next]], weights);
            tree_heads_.push_back(kNone);
            num_trees_++;
            join_tree(waiting_[next], static_cast<Index>(tree_heads_.size() - 1), 1);
        }
        flood(weights);
    }
    collect_edges(edges);
}

// Most events are matched by one edge. Those get their final radii at once, without the queue. The radii overlap
// nothing, so they are a feasible start and the result stays exact: a tree that reaches such a pair reopens it.
template <class Weights>
void Matcher::start(const std::vector<Index>& events, Weights weights) {
    const Index count = static_cast<Index>(events.size());
    const Index* neighbours = graph_.neighbours.values.data();
    regions_.resize(events.size());
    nearest_.resize(events.size());
    touched_ = events;
    const bool large = graph_.num_nodes > kCachedNodes;
    for (Index k = 0; k < count; k++) {
        if (large && k + 12 < count) {
            prefetch(&nodes_[events[k + 12]]);
            prefetch(&visits_[events[k + 12]]);
            prefetch(&graph_.neighbours.offsets[events[k + 12]]);
        }
        nodes_[events[k]].top = k;
        visits_[events[k]] = {kNever, kNone, events[k], kNone, kNone, k, false};
        regions_[k].shell = events[k];
    }
    for (Index k = 0; k < count; k++) {
        if (large && k + 8 < count) {
            expect_arcs(events[k + 8], weights);
            for (Index neighbour : graph_.neighbours[events[k + 4]]) prefetch(&nodes_[neighbour]);
        }
        Weight any = INT32_MAX;
        uint64_t to_event = kNoArc, to_boundary = kNoArc;
        Index num_events = 0;
        for (Index arc = graph_.first_arc(events[k]), end = graph_.first_arc(events[k] + 1); arc < end; arc++) {
            const Weight weight = weights[arc];
            const Index other = top(neighbours[arc]);
            // Masks, because which neighbours are events cannot be predicted.
            const uint64_t key = key_of(weight, arc);
            any = std::min(any, weight);
            to_event = std::min(to_event, key | -static_cast<uint64_t>(other < 0));
            to_boundary = std::min(to_boundary, key | -static_cast<uint64_t>(other != kBoundary));
            num_events += other >= 0;
        }
        nearest_[k] = {any,       weight_of(to_event), weight_of(to_boundary), arc_of(to_event), arc_of(to_boundary),
                       num_events};
    }
    for (Index k = 0; k < count; k++) {
        if (regions_[k].match.to != kNone) continue;
        const Index node = events[k];
        const Nearest& near = nearest_[k];
        // A region with several events beside it stays within half of the edge to each, as they do.
        auto reach = [](const Nearest& n) { return n.num_events > 1 ? std::min(n.any, n.event / 2) : n.any; };
        if (near.boundary_arc != kNone && near.boundary == near.any && near.boundary <= near.event / 2) {
            nodes_[node].offset = near.boundary;
            regions_[k].match = {node, graph_.boundary(),
                                 add_path(graph_.edge_of_arc[near.boundary_arc], kNone, kNone)};
            continue;
        }
        if (near.event_arc != kNone) {
            const Index partner = neighbours[near.event_arc], j = top(partner);
            const Nearest& far = nearest_[j];
            if (j > k && neighbours[far.event_arc] == node && regions_[j].match.to == kNone &&
                reach(near) + reach(far) >= near.event) {
                const Weight radius = std::clamp(near.event / 2, near.event - reach(far), reach(near));
                nodes_[node].offset = radius;
                nodes_[partner].offset = near.event - radius;
                regions_[k].match = {node, partner, add_path(graph_.edge_of_arc[near.event_arc], kNone, kNone)};
                regions_[j].match = regions_[k].match.reversed();
                continue;
            }
        }
        waiting_.push_back(k);
    }
}

template <class Weights>
void Matcher::flood(Weights weights) {
    while (num_trees_ > 0) {
        for (Index node : to_scan_) scan(node, weights);
        to_scan_.clear();
        if (queue_.empty()) throw std::invalid_argument("No set of edges has these detection events.");
        const EventQueue::Event event = queue_.pop();
        now_ = event.time;
        if (event.subject < 0) {
            const Region& region = regions_[~event.subject];
            if (region.due == now_ && region.slope < 0 && region.parent == kNone) shrink(~event.subject);
            continue;
        }
        const Index node = event.subject;
        Visit& visit = visits_[node];
        if (visit.due != now_) continue;
        visit.due = kNever;
        const Node& here = nodes_[node];
        if (here.slope <= 0 && !visit.watches) continue;
        const Node& there = nodes_[graph_.neighbours.values[visit.arc]];
        const int32_t rate = here.slope + there.slope;
        if (rate > 0 && here.top != there.top && here.offset + there.offset + rate * now_ == weights[visit.arc]) {
            cross(node, visit.arc);
        }
        if (here.slope > 0 || visit.watches) to_scan_.push_back(node);
    }
}

/// Schedules the next time that something happens on an arc of this node.
template <class Weights>
void Matcher::scan(Index node, Weights weights) {
    const Node here = nodes_[node];
    const Index* neighbours = graph_.neighbours.values.data();
    Time soonest = kNever;
    Index soonest_arc = kNone;
    bool watches = false;
    for (Index arc = graph_.first_arc(node), end = graph_.first_arc(node + 1); arc < end; arc++) {
        const Node& there = nodes_[neighbours[arc]];
        const int32_t rate = here.slope + there.slope;
        const bool closing = (rate > 0) & (here.top != there.top);
        const Time gap = weights[arc] - here.offset - there.offset;
        // Masks, because the compiler turns conditions into branches that cannot be predicted.
        const Time time = ((gap >> (rate == 2)) | -static_cast<Time>(!closing)) & kNever;
        watches |= closing & (there.slope > 0);
        soonest_arc = time < soonest ? arc : soonest_arc;
        soonest = std::min(time, soonest);
    }
    Visit& visit = visits_[node];
    if (soonest != kNever && soonest != visit.due) {
        queue_.push(soonest, node);
        if (graph_.num_nodes > kCachedNodes) {
            expect_arcs(neighbours[soonest_arc], weights);
            prefetch(&visits_[neighbours[soonest_arc]]);
        }
    }
    visit.due = soonest;
    visit.arc = soonest_arc;
    visit.watches = watches;
}

/// Handles an arc that has just become tight.
void Matcher::cross(Index node, Index arc) {
    Index other = graph_.neighbours.values[arc];
    if (nodes_[node].slope <= 0) std::swap(node, other);
    const Index edge = graph_.edge_of_arc[arc];
    if (top(other) == kEmpty) {
        occupy(other, node, edge);
    } else {
        collide({visits_[node].source, visits_[other].source, add_path(edge, visits_[node].path, visits_[other].path)});
    }
}

void Matcher::occupy(Index node, Index from, Index edge) {
    Region& region = regions_[top(from)];
    nodes_[node] = {-now_, top(from), 1};
    visits_[node] = {kNever, kNone, visits_[from].source, add_path(edge, visits_[from].path, kNone), region.shell,
                     kNone,  false};
    region.shell = node;
    touched_.push_back(node);
    to_scan_.push_back(node);
}

/// A shrinking region leaves its last node, or has reached radius zero.
void Matcher::shrink(Index index) {
    Region& region = regions_[index];
    const Index node = region.shell;
    if (node == kNone) {
        shatter(index);
    } else if (visits_[node].source == node) {
        // Its parent and its child now touch through its source.
        form_blossom({region.match.to, region.up.to, add_path(kNone, region.match.path, region.up.path)});
    } else {
        region.shell = visits_[node].previous;
        nodes_[node] = Node{};
        to_scan_.push_back(node);
        schedule_shrink(index);
    }
}

void Matcher::schedule_shrink(Index index) {
    Region& region = regions_[index];
    region.due = region.shell == kNone ? region.offset : nodes_[region.shell].offset;
    queue_.push(region.due, ~index);
}

/// Changes how an outermost region moves. Only a region that speeds up can bring an event forward.
void Matcher::set_slope(Index index, int32_t slope) {
    Region& region = regions_[index];
    const int32_t change = slope - region.slope;
    region.offset -= change * now_;
    region.slope = slope;
    for_each_node(index, [&](Index node) {
        nodes_[node].offset -= change * now_;
        nodes_[node].slope = slope;
        if (change > 0) to_scan_.push_back(node);
    });
    if (slope < 0) schedule_shrink(index);
}

template void Matcher::solve(const std::vector<Index>&, PlainWeights, std::vector<Index>&);
template void Matcher::solve(const std::vector<Index>&, PerturbedWeights, std::vector<Index>&);

}  // namespace harmony
