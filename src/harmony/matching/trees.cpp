// The half of the matcher that keeps alternating trees and blossoms.
//
// A link names detection events rather than regions, so it stays valid as blossoms form and shatter around them.
#include <algorithm>

#include "harmony/matching/matcher.h"

namespace harmony {

/// The growing region of `link.from` has met the region, or the boundary, at `link.to`.
void Matcher::collide(Link link) {
    const Index tree = regions_[top(link.from)].tree, other = top(link.to);
    if (other == kBoundary) {
        augment(link);
        dissolve(tree);
        return;
    }
    Region& region = regions_[other];
    if (region.tree == tree) {
        form_blossom(link);
    } else if (region.tree != kNone) {
        augment(link);
        augment(link.reversed());
        dissolve(tree);
        dissolve(region.tree);
    } else if (region.match.to == graph_.boundary() || region.match.to == kNone) {
        region.match = link.reversed();
        augment(link);
        dissolve(tree);
    } else {
        region.up = link.reversed();
        join_tree(other, tree, -1);
        join_tree(top(region.match.to), tree, 1);
    }
}

/// Matches the region of `link.from` along `link`, and swaps the matches between it and the root of its tree.
void Matcher::augment(Link link) {
    while (true) {
        Region& outer = regions_[top(link.from)];
        const Index mate = outer.match.to;
        outer.match = link;
        if (mate == kNone) return;
        Region& inner = regions_[top(mate)];
        inner.match = inner.up;
        link = inner.up.reversed();
    }
}

void Matcher::dissolve(Index tree) {
    for (Index entry = tree_heads_[tree]; entry != kNone; entry = tree_entries_[entry].next) {
        const Index region = tree_entries_[entry].region;
        if (regions_[region].tree != tree) continue;
        regions_[region].tree = kNone;
        set_slope(region, 0);
    }
    num_trees_--;
}

void Matcher::join_tree(Index region, Index tree, int32_t slope) {
    regions_[region].tree = tree;
    tree_entries_.push_back({region, tree_heads_[tree]});
    tree_heads_[tree] = static_cast<Index>(tree_entries_.size() - 1);
    set_slope(region, slope);
}

/// Wraps the odd cycle that `link` closes between two growing regions of one tree.
void Matcher::form_blossom(Link link) {
    auto link_to_parent = [&](Index region) {
        return regions_[region].slope > 0 ? regions_[region].match : regions_[region].up;
    };
    const uint32_t mark = ++last_mark_;
    Index base = kNone;
    for (Index climber = top(link.from), waiting = top(link.to); base == kNone; std::swap(climber, waiting)) {
        if (climber == kNone) continue;
        if (regions_[climber].mark == mark) base = climber;
        regions_[climber].mark = mark;
        const Index parent = link_to_parent(climber).to;
        climber = parent == kNone ? kNone : top(parent);
    }

    // The cycle runs from the base down to one end of the link, and from its other end back up.
    const size_t begin = cycles_.size();
    for (Index region = top(link.from); region != base;) {
        const Link up = link_to_parent(region);
        region = top(up.to);
        cycles_.push_back({region, up.reversed()});
    }
    std::reverse(cycles_.begin() + static_cast<std::ptrdiff_t>(begin), cycles_.end());
    cycles_.push_back({top(link.from), link});
    for (Index region = top(link.to); region != base; region = top(cycles_.back().link.to)) {
        cycles_.push_back({region, link_to_parent(region)});
    }

    const Index index = static_cast<Index>(regions_.size()), tree = regions_[base].tree;
    Region blossom;
    blossom.offset = -now_;
    blossom.slope = 1;
    blossom.tree = tree;
    blossom.match = regions_[base].match;
    blossom.cycle_begin = static_cast<Index>(begin);
    blossom.cycle_size = static_cast<Index>(cycles_.size() - begin);
    regions_.push_back(blossom);
    tree_entries_.push_back({index, tree_heads_[tree]});
    tree_heads_[tree] = static_cast<Index>(tree_entries_.size() - 1);
    for (size_t k = begin; k < cycles_.size(); k++) {
        Region& child = regions_[cycles_[k].region];
        const bool was_shrinking = child.slope < 0;
        for_each_node(cycles_[k].region, [&](Index node) {
            nodes_[node] = {nodes_[node].offset - (was_shrinking ? 2 * now_ : 0), index, 1};
            if (was_shrinking) to_scan_.push_back(node);
        });
        child.offset += child.slope * now_;
        child.slope = 0;
        child.parent = index;
        child.tree = kNone;
    }
}

/// Opens a blossom that has shrunk to radius zero. The even way round stays in the tree; the rest pairs up.
void Matcher::shatter(Index index) {
    const Region blossom = regions_[index];
    regions_[index].parent = kShattered;
    regions_[index].tree = kNone;
    const CycleStep* cycle = &cycles_[blossom.cycle_begin];
    const Index size = blossom.cycle_size;
    Index entry = 0, exit = 0;
    for (Index k = 0; k < size; k++) {
        Region& child = regions_[cycle[k].region];
        child.parent = kNone;
        child.offset += now_;
        child.slope = -1;
        for_each_node(cycle[k].region, [&](Index node) {
            nodes_[node].top = cycle[k].region;
            if (node == blossom.up.from) entry = k;
            if (node == blossom.match.from) exit = k;
        });
    }
    const Index ahead = (exit - entry + size) % size;
    const bool forward = ahead % 2 == 0;
    const Index length = forward ? ahead : size - ahead;
    auto position = [&](Index step) { return (entry + (forward ? step : 2 * size - step)) % size; };
    auto onward = [&](Index step) {
        return forward ? cycle[position(step)].link : cycle[position(step + 1)].link.reversed();
    };
    for (Index step = 0; step < size; step++) {
        const Index child = cycle[position(step)].region;
        const Link back = step == 0 ? blossom.up : onward(step - 1).reversed();
        if (step > length) {
            regions_[child].match = step % 2 == 1 ? onward(step) : back;
            set_slope(child, 0);
        } else if (step % 2 == 1) {
            regions_[child].match = back;
            join_tree(child, blossom.tree, 1);
        } else {
            regions_[child].match = step == length ? blossom.match : onward(step);
            regions_[child].up = back;
            join_tree(child, blossom.tree, -1);
        }
    }
}

void Matcher::collect_edges(std::vector<Index>& edges) {
    // Entry 0 soaks up absent paths.
    path_used_.assign(paths_.size() + 1, 0);
    uint8_t* used = path_used_.data() + 1;
    for (Index index = 0; index < static_cast<Index>(regions_.size()); index++) {
        const Region& region = regions_[index];
        if (region.parent != kNone) continue;
        used[region.match.path] = 1;
        if (region.cycle_size > 0) steps_.push_back({index, region.match});
    }
    // Inside a blossom, the child that holds the matched event is taken and the others pair up round the cycle.
    while (!steps_.empty()) {
        const CycleStep matched = steps_.back();
        steps_.pop_back();
        for (Index child = visits_[matched.link.from].leaf; child != matched.region; child = regions_[child].parent) {
            const Region& blossom = regions_[regions_[child].parent];
            const CycleStep* cycle = &cycles_[blossom.cycle_begin];
            Index taken = 0;
            while (cycle[taken].region != child) taken++;
            for (Index k = taken + 1; k < taken + blossom.cycle_size; k += 2) {
                const CycleStep& step = cycle[k % blossom.cycle_size];
                used[step.link.path] ^= 1;
                steps_.push_back(step);
                steps_.push_back({cycle[(k + 1) % blossom.cycle_size].region, step.link.reversed()});
            }
        }
    }

    // Paths refer only to earlier ones, so one backward sweep finds the edges that are used an odd number of times.
    const size_t begin = edges.size();
    for (Index index = static_cast<Index>(paths_.size()); index-- > 0;) {
        if (!used[index]) continue;
        const Path& path = paths_[index];
        used[path.first] ^= 1;
        used[path.second] ^= 1;
        if (path.edge != kNone) edges.push_back(path.edge);
    }
    cancel_pairs(edges, begin, edge_used_);
}

}  // namespace harmony
