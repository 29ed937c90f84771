// Finds light logical cycles: closed paths that flip an observable. The weight of the lightest is the gap.
//
// A cycle weighs what flipping its edges would add to a matching, so a matched edge counts negatively. The radii of the
// matching's regions make every step non-negative, given the cycle's heading: inside a region it heads inward until it
// crosses a matched edge into the partner region, and outward after that. Blossoms are taken to be free to cross, and
// only the shortest path to each node and heading is followed, so the gap is close to the extra weight of the best
// matching of another class, but not always equal to it.
#pragma once

#include <array>
#include <vector>

#include "harmony/matching/gap_roots.h"
#include "harmony/matching/matcher.h"
#include "harmony/matching/matching_model.h"

namespace harmony {

class GapFinder {
  public:
    struct Cycle {
        /// In nats.
        double weight;
        Label label;
    };

    GapFinder(const MatchingModel& model, const GapRoots& roots);

    /// Forgets the last shot. Only cycles lighter than `limit` will be looked for.
    void begin(Weight limit);
    bool has_roots(int role) const { return !roots_.boundary_arcs[role].empty() || !roots_.nodes[role].empty(); }
    /// Searches the components of one role, in which `matcher` has just found the `matched` edges with these weights.
    void search(int role, const Matcher& matcher, PlainWeights weights, const std::vector<Index>& matched);

    const std::vector<Cycle>& cycles() const { return cycles_; }
    /// The edges of each. Those that it takes twice are listed twice.
    const Rows& cycle_edges() const { return cycle_edges_; }

  private:
    /// A state is 2 * node + heading. Outside the regions the headings are the same, and only inward is used.
    enum Heading : Index { kInward, kOutward };
    /// Above any limit, and safe to add to.
    static constexpr Weight kUnreached = 1 << 30;
    /// Labels are random words, so none is this one.
    static constexpr Label kMixed = 1;

    /// The shortest path from the current root to a state.
    struct Reach {
        Weight distance = kUnreached;
        Index edge = kNone, previous = kNone;
        Label label = 0;
        bool is_queued = false;
    };
    /// Of a node's two states: the lesser distance, and their label, or `kMixed` if they differ.
    struct Summary {
        Weight distance = kUnreached;
        Label label = 0;
    };
    /// An edge between two states whose paths have different labels, so that it closes a logical cycle.
    struct Meeting {
        Time weight;
        Index edge, first, second;
    };

    void spread();
    void finish_root(Index root);
    std::array<Time, 2> step_costs(Index state, Index next, Index arc) const;
    void follow(Index state, Index arc);
    void arrive(Index from, Index to, Index arc, Time distance);
    void keep_cycles();
    void keep_cycle(const Meeting& meeting);

    const MatchingModel& model_;
    const GapRoots& roots_;
    Weight limit_ = 0;
    const Matcher* matcher_ = nullptr;
    PlainWeights weights_{};
    std::vector<Cycle> cycles_;
    Rows cycle_edges_;
    /// For each node, the first cycle that passes it.
    std::vector<Index> cycle_at_;

    // Scratch space. Between roots no state is reached, and between searches no flag is set.
    std::vector<Reach> reach_;
    std::vector<Summary> summaries_;
    std::vector<uint8_t> is_matched_, is_removed_;
    /// Every state that has been queued for this root. Those from `head_` on still wait.
    std::vector<Index> queue_;
    size_t head_ = 0;
    std::vector<Index> path_nodes_, path_edges_;
    std::vector<Meeting> meetings_;
};

}  // namespace harmony
