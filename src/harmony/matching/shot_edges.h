// What a shot's own error probabilities do to the edges of the graph, and to what one edge implies about another.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/overlay.h"
#include "harmony/matching/matching_model.h"

namespace harmony {

/// One per workspace. It follows `MatchingModel`, on the edges of the overlay's errors only.
class ShotEdges {
  public:
    /// An edge's weights in this shot: from all errors that contain it, and from the error that is that edge alone.
    /// Both are ln((1 - p) / p), since the paper's -ln p would charge for an erased edge.
    struct Change {
        Index edge;
        Weight total, alone;
    };

    explicit ShotEdges(const MatchingModel& model) : model_(model) {}

    /// Forgets the last shot, and takes this one's probabilities.
    void load(ShotOverlay overlay);

    const std::vector<Change>& changes() const { return changes_; }
    /// Only while there are changes.
    bool is_changed(Index edge) const { return flags_[edge] != 0; }
    /// For a changed edge: this shot's weights of the edges in its row of `implied`. Valid until the next call.
    const std::vector<Weight>& implied_weights(Index cause);

  private:
    enum Flag : uint8_t { kChanged = 1, kNeedsRecount = 2, kCorrelationsChanged = 4 };

    void prepare();
    void set_error(Index error, double probability);
    void set_decomposition(Index decomposition, double probability);

    const MatchingModel& model_;
    // These are all filled by `prepare` at the first overlay, so that plain shots pay nothing for them.
    Rows decompositions_of_error_;
    std::vector<EdgeChances> chances_;
    /// Per decomposition, in this shot.
    std::vector<double> probabilities_;
    std::vector<uint8_t> flags_;
    /// Per edge, and all zero between uses.
    std::vector<double> joint_;

    std::vector<Index> changed_decompositions_;
    std::vector<Change> changes_;
    std::vector<Weight> implied_;
};

}  // namespace harmony
