#include "harmony/matching/gap.h"

#include <algorithm>
#include <tuple>

namespace harmony {
namespace {

/// A cycle is listed if at least this share of its nodes are on no lighter one of the same label.
constexpr double kLeastNovelty = 0.1;
/// Long experiments are searched a stretch at a time, which keeps the work in cache.
constexpr size_t kStatesAtOnce = 128;
/// How far ahead a large graph is prefetched.
constexpr size_t kRootsAhead = 32, kStatesAhead = 4;

/// The least that an edge can cost, whatever the heading.
Time residual(Weight weight, Time radius, Time other_radius) {
    return std::max<Time>(0, weight - radius - other_radius);
}

double to_nats(Time weight) { return static_cast<double>(weight) / kUnitsPerNat; }

}  // namespace

GapFinder::GapFinder(const MatchingModel& model, const GapRoots& roots)
    : model_(model),
      roots_(roots),
      cycle_at_(model.graph.num_nodes + 1, kNone),
      reach_(2 * cycle_at_.size()),
      summaries_(cycle_at_.size()),
      is_matched_(model.graph.num_edges()),
      is_removed_(cycle_at_.size()) {}

void GapFinder::begin(Weight limit) {
    limit_ = limit;
    for (Index edge : cycle_edges_.values) {
        for (Index node : model_.graph.edges[edge].nodes) cycle_at_[node] = kNone;
    }
    cycles_.clear();
    cycle_edges_.clear();
}

// Once the cycles through a root have been seen, the root is removed from the graph.
void GapFinder::search(int role, const Matcher& matcher, PlainWeights weights, const std::vector<Index>& matched) {
    matcher_ = &matcher;
    weights_ = weights;
    for (Index edge : matched) is_matched_[edge] = 1;
    auto start_at = [&](Index root) {
        summaries_[root] = {0, 0};
        for (Index state = 2 * root; state <= 2 * root + (matcher.radius(root) > 0); state++) {
            reach_[state].distance = 0;
            queue_.push_back(state);
        }
    };

    // The boundary has no arcs of its own.
    const Index boundary = model_.graph.boundary();
    start_at(boundary);
    const auto& boundary_arcs = roots_.boundary_arcs[role];
    const bool is_large = model_.graph.num_nodes > Matcher::kCachedNodes;
    for (size_t k = 0; k < boundary_arcs.size(); k++) {
        if (is_large && k + 2 * kRootsAhead < boundary_arcs.size()) {
            weights.expect(boundary_arcs[k + 2 * kRootsAhead].arc);
            matcher.expect(boundary_arcs[k + 2 * kRootsAhead].node);
            const auto [node, arc] = boundary_arcs[k + kRootsAhead];
            if (2 * residual(weights[arc], matcher.radius(node), 0) < limit_) {
                prefetch(&summaries_[node]);
                prefetch(&reach_[2 * node]);
                prefetch(&roots_.arc_labels[arc]);
                prefetch(&model_.graph.edge_of_arc[arc]);
            }
        }
        const auto [node, arc] = boundary_arcs[k];
        const Time radius = matcher.radius(node), distance = residual(weights[arc], radius, 0);
        if (2 * distance >= limit_) continue;
        const Index state = 2 * node + (radius > 0 && is_matched_[model_.graph.edge_of_arc[arc]] ? kOutward : kInward);
        if (distance <= reach_[state].distance) arrive(2 * boundary, state, arc, distance);
        if (queue_.size() - head_ >= kStatesAtOnce) spread();
    }
    finish_root(boundary);
    for (Index root : roots_.nodes[role]) {
        start_at(root);
        finish_root(root);
    }

    is_removed_[boundary] = 0;
    for (Index root : roots_.nodes[role]) is_removed_[root] = 0;
    for (Index edge : matched) is_matched_[edge] = 0;
}

// Shortest paths to half the limit, which reach every node of a lighter cycle through the root. They are a few edges
// long, so a plain queue that may revisit a state is quicker than Dijkstra's heap.
void GapFinder::spread() {
    const Graph& graph = model_.graph;
    const Matcher& matcher = *matcher_;
    const Index* neighbours = graph.neighbours.values.data();
    const Label* arc_labels = roots_.arc_labels.data();
    const Summary* summaries = summaries_.data();
    const PlainWeights weights = weights_;
    const bool is_large = graph.num_nodes > Matcher::kCachedNodes;
    for (; head_ < queue_.size(); head_++) {
        if (is_large && head_ + kStatesAhead < queue_.size()) {
            const Index later = queue_[head_ + kStatesAhead] / 2;
            matcher.expect_arcs(later, weights);
            prefetch(arc_labels + graph.first_arc(later));
            prefetch(arc_labels + graph.first_arc(later + 1) - 1);
            for (Index near : graph.neighbours[queue_[head_ + 1] / 2]) {
                matcher.expect(near);
                prefetch(summaries + near);
                prefetch(&reach_[2 * near]);
            }
        }
        const Index state = queue_[head_], node = state / 2;
        reach_[state].is_queued = false;
        const Time distance = reach_[state].distance, radius = matcher.radius(node);
        const Time limit = limit_;
        const Label label = reach_[state].label;
        for (Index arc = graph.first_arc(node), end = graph.first_arc(node + 1); arc < end; arc++) {
            // Few arcs can shorten a path or close a cycle, so this has one branch, which is rarely taken.
            const Summary& there = summaries[neighbours[arc]];
            const Time far_radius = matcher.radius(neighbours[arc]);
            const Time least = distance + residual(weights[arc], radius, far_radius);
            const bool may_shorten = (2 * least < limit) & ((least < there.distance) | (far_radius > 0));
            const bool may_close = (least + there.distance < limit) & ((label ^ arc_labels[arc]) != there.label);
            if (may_shorten | may_close) follow(state, arc);
        }
    }
}

void GapFinder::finish_root(Index root) {
    spread();
    if (!meetings_.empty()) keep_cycles();
    for (Index state : queue_) {
        reach_[state] = {};
        summaries_[state / 2] = {};
    }
    queue_.clear();
    head_ = 0;
    is_removed_[root] = 1;
}

/// By the heading at `next`. A negative cost marks a heading that the cycle cannot have there.
inline std::array<Time, 2> GapFinder::step_costs(Index state, Index next, Index arc) const {
    const Index node = state / 2;
    const Time radius = matcher_->radius(node), far_radius = matcher_->radius(next);
    const bool is_outward = state % 2 == kOutward, is_matched = is_matched_[model_.graph.edge_of_arc[arc]];
    const Time step = (is_matched ? -weights_[arc] : weights_[arc]) + (is_outward ? -radius : radius);
    std::array<Time, 2> costs{step - far_radius, step + far_radius};
    if (radius > 0 && far_radius > 0 && is_matched != is_outward && matcher_->source(node) != matcher_->source(next)) {
        // Within a blossom, the radii include its own, which must neither forbid nor charge for this crossing.
        if (is_matched) {
            costs[kOutward] = 0;
        } else {
            costs[kInward] = std::max<Time>(0, costs[kInward]);
        }
    }
    return costs;
}

inline void GapFinder::follow(Index state, Index arc) {
    const Index next = model_.graph.neighbours.values[arc];
    if (is_removed_[next]) return;
    const std::array<Time, 2> costs = step_costs(state, next, arc);
    const Time distance = reach_[state].distance;
    const Label label = reach_[state].label ^ roots_.arc_labels[arc];
    auto try_meeting = [&](Index other, Time cost) {
        if ((label != reach_[other].label) & (cost >= 0) & (distance + cost + reach_[other].distance < limit_)) {
            meetings_.push_back({cost, model_.graph.edge_of_arc[arc], std::min(state, other), std::max(state, other)});
        }
    };
    // The other path is followed backward, which reverses its heading.
    try_meeting(2 * next + kInward, costs[kOutward]);
    try_meeting(2 * next + kOutward, costs[kInward]);

    const Index heading = costs[kInward] < 0 ? kOutward : kInward;
    const Time total = distance + costs[heading];
    if ((costs[heading] >= 0) & (2 * total < limit_) & (total <= reach_[2 * next + heading].distance)) {
        arrive(state, 2 * next + heading, arc, total);
    }
}

inline void GapFinder::arrive(Index from, Index to, Index arc, Time distance) {
    const auto weight = static_cast<Weight>(distance);
    const Label label = reach_[from].label ^ roots_.arc_labels[arc];
    if (weight == reach_[to].distance) return;
    if (!reach_[to].is_queued) queue_.push_back(to);
    reach_[to] = {weight, model_.graph.edge_of_arc[arc], from, label, true};
    const Reach& twin = reach_[to ^ 1];
    summaries_[to / 2] = {std::min(twin.distance, weight),
                          twin.distance == kUnreached || twin.label == label ? label : kMixed};
}

void GapFinder::keep_cycles() {
    // Only now are the distances final.
    for (Meeting& meeting : meetings_)
        meeting.weight += reach_[meeting.first].distance + reach_[meeting.second].distance;
    const auto is_heavy = [&](const Meeting& meeting) { return meeting.weight >= limit_; };
    meetings_.erase(std::remove_if(meetings_.begin(), meetings_.end(), is_heavy), meetings_.end());
    auto key = [](const Meeting& meeting) {
        return std::tie(meeting.weight, meeting.edge, meeting.first, meeting.second);
    };
    std::sort(meetings_.begin(), meetings_.end(), [&](const Meeting& a, const Meeting& b) { return key(a) < key(b); });
    for (size_t k = 0; k < meetings_.size(); k++) {
        if (k == 0 || key(meetings_[k]) != key(meetings_[k - 1])) keep_cycle(meetings_[k]);
    }
    meetings_.clear();
}

void GapFinder::keep_cycle(const Meeting& meeting) {
    const Label label = reach_[meeting.first].label ^ reach_[meeting.second].label ^ model_.piece_labels[meeting.edge];
    if (label == 0) return;
    const double weight = to_nats(meeting.weight);

    path_nodes_.clear();
    path_edges_.assign(1, meeting.edge);
    Index new_nodes = 0, first_step = kNone;
    for (Index state : {meeting.first, meeting.second}) {
        for (; reach_[state].edge != kNone; state = reach_[state].previous) {
            // If the paths share their first step, the loop at their end avoids the root, and a later root will find
            // it.
            if (state == first_step) return;
            if (reach_[reach_[state].previous].edge == kNone) first_step = state;
            const Index other = cycle_at_[state / 2];
            new_nodes += other == kNone || cycles_[other].label != label || cycles_[other].weight > weight;
            path_nodes_.push_back(state / 2);
            path_edges_.push_back(reach_[state].edge);
        }
    }
    if (new_nodes < kLeastNovelty * static_cast<double>(path_nodes_.size())) return;
    for (Index node : path_nodes_) {
        if (cycle_at_[node] == kNone) cycle_at_[node] = static_cast<Index>(cycles_.size());
    }
    cycles_.push_back({weight, label});
    cycle_edges_.add_row(row_of(path_edges_));
}

}  // namespace harmony
