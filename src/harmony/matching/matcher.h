// Exact minimum-weight matching by the sparse blossom algorithm (Higgott and Gidney, arXiv 2303.15933).
//
// Each detection event starts a region. Regions grow, freeze and shrink on the graph as their alternating trees
// dictate; their radii are the dual variables. flooding.cpp moves the regions and trees.cpp reacts when they meet.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "harmony/matching/event_queue.h"
#include "harmony/matching/matching_model.h"
#include "harmony/matching/weights.h"

namespace harmony {

class Matcher {
  public:
    explicit Matcher(const Graph& graph);

    /// Prefetching only slows a graph of up to this many nodes.
    static constexpr Index kCachedNodes = 20000;

    /// Appends a lightest set of edges whose odd nodes are `events`, which must be distinct. Throws if there is none.
    template <class Weights>
    void solve(const std::vector<Index>& events, Weights weights, std::vector<Index>& edges);

    /// After `solve`: how far its region reaches past this node. Zero outside all regions.
    Time radius(Index node) const { return nodes_[node].offset; }

    /// Prefetches that.
    void expect(Index node) const { prefetch(&nodes_[node]); }
    /// Prefetches a node's arcs, by the first and the last.
    template <class Weights>
    void expect_arcs(Index node, Weights weights) const {
        for (Index arc : {graph_.first_arc(node), std::max(0, graph_.first_arc(node + 1) - 1)}) {
            prefetch(graph_.neighbours.values.data() + arc);
            prefetch(graph_.edge_of_arc.data() + arc);
            weights.expect(arc);
        }
    }

    /// After `solve`, for a node of positive radius: the detection event whose flood took it.
    Index source(Index node) const { return visits_[node].source; }

  private:
    static constexpr Index kEmpty = -1;
    static constexpr Index kBoundary = -2;
    static constexpr Index kShattered = -3;

    /// What a neighbour needs to know. The region reaches `offset + slope * time` past the node.
    struct Node {
        Time offset = 0;
        /// The outermost region that covers it, or kEmpty, or kBoundary.
        Index top = kEmpty;
        int32_t slope = 0;
    };
    struct Visit {
        /// When to look at `arc`. Queue entries for other times are stale.
        Time due = kNever;
        Index arc = kNone;
        /// The detection event that the flood came from, and the path that it took.
        Index source = kNone;
        Index path = kNone;
        /// The node that the same region took before this one.
        Index previous = kNone;
        /// For a detection event: its innermost region.
        Index leaf = kNone;
        /// A neighbour was growing at the last scan, so this node must be looked at even once it has stopped.
        bool watches = false;
    };
    /// An edge and two earlier paths, any of them absent. Recording paths as they are flooded spares a search.
    struct Path {
        Index edge, first, second;
    };
    /// A tight path between two detection events, or from one to the boundary.
    struct Link {
        Index from = kNone, to = kNone, path = kNone;
        Link reversed() const { return {to, from, path}; }
    };
    struct Region {
        /// For a blossom, the radius is `offset + slope * time`. A leaf has its radius in its source node.
        Time offset = 0;
        Time due = kNever;
        int32_t slope = 0;
        Index parent = kNone;
        /// The last node that this region itself took.
        Index shell = kNone;
        Index tree = kNone;
        Index cycle_begin = 0, cycle_size = 0;
        uint32_t mark = 0;
        Link match;
        /// For a shrinking region: to its parent in the tree.
        Link up;
    };
    /// A blossom's child and the link to the next one.
    struct CycleStep {
        Index region;
        Link link;
    };
    /// Regions that have been in a tree, as a linked list.
    struct TreeEntry {
        Index region, next;
    };
    struct Nearest {
        Weight any, event, boundary;
        Index event_arc, boundary_arc, num_events;
    };

    // flooding.cpp
    void reset();
    template <class Weights>
    void start(const std::vector<Index>& events, Weights weights);
    template <class Weights>
    void flood(Weights weights);
    template <class Weights>
    void scan(Index node, Weights weights);
    void cross(Index node, Index arc);
    void occupy(Index node, Index from, Index edge);
    void shrink(Index region);
    void schedule_shrink(Index region);
    void set_slope(Index region, int32_t slope);
    template <class Action>
    void for_each_node(Index region, Action action);

    // trees.cpp
    void collide(Link link);
    void augment(Link link);
    void dissolve(Index tree);
    void join_tree(Index region, Index tree, int32_t slope);
    void form_blossom(Link link);
    void shatter(Index blossom);
    void collect_edges(std::vector<Index>& edges);

    Index top(Index node) const { return nodes_[node].top; }
    Index add_path(Index edge, Index first, Index second) {
        paths_.push_back({edge, first, second});
        return static_cast<Index>(paths_.size() - 1);
    }

    const Graph& graph_;
    std::vector<Node> nodes_;
    std::vector<Visit> visits_;
    std::vector<Region> regions_;
    std::vector<Path> paths_;
    std::vector<CycleStep> cycles_;
    std::vector<TreeEntry> tree_entries_;
    std::vector<Index> tree_heads_;
    /// Nodes are subjects as themselves, and shrinking regions as ~region.
    EventQueue queue_;
    Time now_ = 0;
    Index num_trees_ = 0;
    uint32_t last_mark_ = 0;
    /// Nodes to restore before the next solve, and nodes whose next event may have moved earlier.
    std::vector<Index> touched_, to_scan_;

    /// Regions that the quick start left unmatched. Until its tree starts, such a region is free for the taking.
    std::vector<Index> waiting_;

    // Scratch space.
    std::vector<Nearest> nearest_;
    std::vector<Index> stack_;
    std::vector<CycleStep> steps_;
    std::vector<uint8_t> path_used_, edge_used_;
};

template <class Action>
void Matcher::for_each_node(Index region, Action action) {
    // Blossoms can nest as deep as there are events, so this does not recurse.
    while (true) {
        const Region& current = regions_[region];
        for (Index node = current.shell; node != kNone; node = visits_[node].previous) action(node);
        for (Index k = 0; k < current.cycle_size; k++) stack_.push_back(cycles_[current.cycle_begin + k].region);
        if (stack_.empty()) return;
        region = stack_.back();
        stack_.pop_back();
    }
}

}  // namespace harmony
