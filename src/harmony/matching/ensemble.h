// Runs members of the paper's ensemble over a batch of shots.
#pragma once

#include <vector>

#include "harmony/core/lifting.h"
#include "harmony/core/poll.h"
#include "harmony/core/workspace_pool.h"
#include "harmony/matching/two_pass.h"

namespace harmony {

struct Trace {
    std::vector<Index> first_edges, edges, errors;
};

/// On which shots the members' solutions are completed, lifted and weighed. It doubles their cost.
enum class Lift { kNever, kOnDissent, kAlways };

class Ensemble {
  public:
    /// With `one_pass`, edges are weighed for plain matching, which is member `kOnePass`.
    Ensemble(ModelArrays arrays, const Perturbations& perturbations, bool one_pass);

    /// Fills `predictions` (shots, members, bytes) and `weights` (shots, members), which are zero where not lifted.
    void decode(const uint8_t* shots, size_t num_shots, const Overlay& overlay, Index first_member, Index num_members,
                Lift lift, uint8_t* predictions, double* weights, const Poll& poll);
    /// The errors that `members[k]` finds on shot k. Also fills `predictions` (shots, bytes).
    Rows solve(const uint8_t* shots, const Overlay& overlay, const std::vector<Index>& members, uint8_t* predictions,
               const Poll& poll);
    Trace trace(const uint8_t* shot, ShotOverlay overlay, Index member);

    const MatchingModel model;

  private:
    struct Workspace {
        Workspace(const MatchingModel& model, const Priors& priors)
            : weights(model.errors), edges(model), matcher(model, priors), lifter(model, weights) {}
        void load(const MatchingModel& model, const uint8_t* shot, ShotOverlay overlay);

        ErrorWeights weights;
        ShotEdges edges;
        TwoPassMatcher matcher;
        Lifter lifter;
        Syndrome syndrome;
        std::vector<Index> errors;
    };

    const Priors priors_;
    WorkspacePool<Workspace> pool_;
};

}  // namespace harmony
