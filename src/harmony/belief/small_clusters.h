// Solves small clusters exactly. On a dense code, beliefs can miss a solution of two or three pieces altogether.
#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "harmony/belief/piece_graph.h"
#include "harmony/core/disjoint_sets.h"

namespace harmony {

/// A cluster is a part of a solution whose events share no piece with the rest. Branch and bound looks for other
/// solutions of its events, with one piece, then two, and so on. Each event is given a share of the weight of the
/// pieces at it, as a dual variable. A solution weighs at least the sum of the shares and of what its pieces have left
/// over, which rules most pieces out at once.
///
/// One per workspace. The cost follows the events, and is capped for each cluster.
class SmallClusters {
  public:
    /// Finds pieces by their detectors. Shared by all threads.
    struct Tables {
        explicit Tables(const PieceGraph& graph);
        std::vector<uint64_t> fingerprints;
        /// Open-addressed.
        std::vector<Index> slots;
        size_t largest_piece = 0;
    };
    /// What a solution of a cluster adds to the weight of the given one, and how the two differ in their observables.
    struct Alternative {
        float change;
        Label label;
    };
    using WeightOf = std::function<float(Index piece)>;

    SmallClusters(const PieceGraph& graph, const Tables& tables);

    /// Forgets the alternatives.
    void clear();
    /// For each cluster of `solution`, adds the lightest alternative of each class. One of its own class must be
    /// lighter than it, and so must any other, unless the solution is small: then those within `margin` count too.
    void search(const std::vector<Index>& solution, const WeightOf& weight_of, float margin);

    const std::vector<Alternative>& alternatives() const { return alternatives_; }
    /// For each, the pieces in which it differs from the solution.
    const Rows& cycles() const { return cycles_; }

  private:
    struct PieceState {
        /// Its weight, and that less the shares of its events. Negative until it is known.
        float weight = -1, left_over = 0;
        Index num_events = 0;
    };
    struct Found {
        float weight;
        Label label;
        std::vector<Index> pieces;
    };

    void find_clusters(const std::vector<Index>& solution);
    void search_cluster();
    float share_out();
    PieceState& state_of(Index piece);
    void toggle(Index piece);
    void branch(uint64_t fingerprint, float bound, int depth);
    void finish(uint64_t fingerprint);

    const PieceGraph& graph_;
    const Tables& tables_;
    std::vector<Alternative> alternatives_;
    Rows cycles_;

    const WeightOf* weight_of_ = nullptr;
    float margin_ = 0;
    /// The cluster at hand: its pieces, its events, and the lightest solution of each class so far, its own first.
    std::vector<Index> pieces_, events_;
    std::vector<Found> found_;
    /// The weight of the lightest of those, and of the lightest piece at the events.
    float lightest_ = 0, lightest_piece_ = 0;
    /// The pieces taken so far, and detectors among which are all that they leave unexplained.
    std::vector<Index> taken_, touched_;
    int64_t work_left_ = 0;
    bool was_cut_short_ = false;

    // Scratch space. Between uses the states are blank, the flags zero, and the owners kNone.
    std::vector<PieceState> states_;
    std::vector<Index> known_, owner_of_piece_, owner_of_detector_, all_events_, owned_;
    std::vector<uint8_t> is_unexplained_, piece_flags_;
    std::vector<std::pair<Index, Index>> by_cluster_;
    DisjointSets clusters_;
};

}  // namespace harmony
