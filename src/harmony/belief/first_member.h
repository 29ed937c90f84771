// The unperturbed belief member that every shot gets, and the ambiguities that it leaves.
#pragma once

#include <array>
#include <vector>

#include "harmony/belief/crowds.h"
#include "harmony/belief/graph_part.h"
#include "harmony/belief/member.h"
#include "harmony/belief/reach.h"
#include "harmony/belief/small_clusters.h"

namespace harmony {

/// Loaded shots are propagated side by side. A quiet one, whose events lie in a small part of the model, gets a run of
/// its own on that part. The methods are those of `Members`.
class FirstMember {
  public:
    /// `weights` and `odds` are the selected shot's. `member` is left holding the first solution.
    FirstMember(const BeliefTables& tables, const ErrorWeights& weights, const std::vector<float>& odds,
                BeliefMember& member, Replacements& replacements);

    void load(const std::vector<Shot>& shots);
    void select(Index shot) { shot_ = shot; }
    Row start(const Pass& pass, Ambiguities& found, const Poll& poll);
    void propose(Synthesis& synthesis, bool will_search, const Poll& poll);

    ShotOverlay overlay() const { return (*shots_)[shot_].overlay; }
    /// In the numbers of the whole graph.
    const std::vector<Index>& events() const { return events_[shot_]; }

  private:
    bool propagate_if_quiet(const Reach& reach, const Poll& poll);
    void propagate_loaded(const Reach& reach);
    void solve(int sector, float margin, const Poll& poll);
    void find_ambiguities(int sector, double gate, Ambiguities& found);
    void find_small_explanations(double gate, Ambiguities& found);

    const BeliefTables& tables_;
    const ErrorWeights& weights_;
    const std::vector<float>& odds_;
    BeliefMember& member_;
    SmallClusters clusters_;
    Crowds crowds_;
    const std::vector<Shot>* shots_ = nullptr;
    std::array<std::vector<Index>, kWideLanes> events_;
    Index shot_ = 0;
    bool is_scoring_ = false;

    /// For deciding and for scoring. Each is propagated when a loaded shot first needs it.
    std::array<Beliefs, 2> loaded_beliefs_;
    std::array<bool, 2> is_propagated_{};
    GraphPart part_;
    Beliefs part_beliefs_;
    /// Those of the selected shot, and its lane there.
    Beliefs* beliefs_ = nullptr;
    int lane_ = 0;
    /// The class of its first solution, and its explanations by one or two errors.
    Label label_ = 0;
    std::vector<Solution> small_;

    // Scratch space.
    std::vector<Index> errors_, pieces_, levels_, detectors_, flipped_;
    std::vector<float> log_odds_;
    /// The odds of each error in each lane, as a multiple of the model's. All 1 between uses, and empty until needed.
    std::vector<float> lane_factors_;
};

}  // namespace harmony
