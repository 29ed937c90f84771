// One correlated decode for every shot, and a synthesised ensemble for those whose cluster gap is small.
#pragma once

#include <vector>

#include "matching/native/matching_members.h"
#include "native/workspace_pool.h"
#include "search/native/class_search.h"

namespace harmony {

/// How hard to look. See `Effort` in `search/gated.py`.
struct Effort {
    double gate, member_gap, patience;
    Index min_members, max_members;
};

/// One entry per shot.
struct Verdicts {
    explicit Verdicts(size_t num_shots) : posterior(num_shots, 1), members(num_shots) {}
    /// The estimated probability that the prediction is right, before calibration.
    std::vector<double> posterior;
    std::vector<Index> members;
};

class Gated {
  public:
    Gated(const Model& model, Priors base, Priors members);

    /// Fills zeroed `predictions` (shots, bytes). A shot that the gate lets by gets a posterior of 1.
    Verdicts decode(const uint8_t* shots, size_t num_shots, const Overlay& overlay, const Effort& effort,
                    uint8_t* predictions, const Poll& poll);
    /// Estimates how likely the given predictions are to be right.
    Verdicts score(const uint8_t* shots, size_t num_shots, const Overlay& overlay, const Effort& effort,
                   const uint8_t* predictions, const Poll& poll);
    /// The errors behind the prediction, then those of the other classes that were found.
    std::vector<std::vector<Index>> solutions(const uint8_t* shot, ShotOverlay overlay, const Effort& effort,
                                              const Poll& poll);

    const Model& model() const { return tables_.model; }

  private:
    struct Workspace {
        Workspace(const MemberTables& tables, const ShortCycles& short_cycles);
        void load(const Model& model, const uint8_t* shot, ShotOverlay overlay);
        /// After `members.start`: runs members until the answer is settled, and returns how many that took.
        Index run_ensemble(const Effort& effort, double gap, const Poll& poll);

        ErrorWeights weights;
        MatchingMembers members;
        ClassSearch search;
    };

    const MemberTables tables_;
    const ShortCycles short_cycles_;
    WorkspacePool<Workspace> pool_;
};

}  // namespace harmony
