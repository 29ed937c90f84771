// The unperturbed belief member that every shot gets, and the ambiguities that it leaves.
#pragma once

#include <array>
#include <vector>

#include "harmony/belief/graph_part.h"
#include "harmony/belief/member.h"
#include "harmony/belief/small_clusters.h"

namespace harmony {

/// Loaded shots are propagated side by side. A quiet one, whose events lie in a small part of the model, gets a run of
/// its own on that part. The methods are those of `Members`.
class FirstMember {
  public:
    /// `odds` are the selected shot's. `member` is left holding the first solution.
    FirstMember(const BeliefTables& tables, const std::vector<float>& odds, BeliefMember& member,
                Replacements& replacements);

    void load(const std::vector<Shot>& shots);
    void select(Index shot) { shot_ = shot; }
    void start(double horizon, bool is_thorough, Findings& found, const Poll& poll);
    void append_other_pieces(std::vector<Index>& pieces, const Poll& poll);
    /// Then: hands over its whole solution, and the lighter ones that it knows. With `keep_class`, of that class only.
    void propose(Synthesis& synthesis, bool keep_class);

    ShotOverlay overlay() const { return (*shots_)[shot_].overlay; }
    /// In the numbers of the whole graph.
    const std::vector<Index>& events() const { return events_[shot_]; }

  private:
    bool propagate_if_quiet(const Poll& poll);
    void propagate_loaded();
    void solve(int sector, float margin, bool is_thorough, std::vector<Index>& solution, const Poll& poll);
    void report(int sector, double horizon, Findings& found) const;

    const BeliefTables& tables_;
    const std::vector<float>& odds_;
    BeliefMember& member_;
    SmallClusters clusters_;
    const std::vector<Shot>* shots_ = nullptr;
    std::array<std::vector<Index>, kWideLanes> events_;
    Index shot_ = 0;

    /// Propagated when a loaded shot first needs them.
    Beliefs loaded_beliefs_;
    bool is_propagated_ = false;
    GraphPart part_;
    Beliefs part_beliefs_;
    /// Those of the selected shot, and its lane there.
    Beliefs* beliefs_ = nullptr;
    int lane_ = 0;
    /// How many of the clusters' alternatives are in the sectors that decide.
    Index num_deciding_ = 0;

    // Scratch space.
    std::vector<Index> pieces_, levels_, detectors_, flipped_;
    /// The odds of each error in each lane, as a multiple of the model's. All 1 between uses, and empty until needed.
    std::vector<float> lane_factors_;
};

}  // namespace harmony
