// Runs the local search over batches of shots. Most of them have no light walk, and end at the gate.
#pragma once

#include <optional>
#include <vector>

#include "harmony/core/workspace_pool.h"
#include "harmony/search/answer_cache.h"
#include "harmony/search/local_search.h"

namespace harmony {

/// One entry per shot.
struct Verdicts {
    /// What the deciding search made of its own prediction: 1 for a shot that ended at the gate.
    std::vector<double> posterior;
    std::vector<Index> members;
    /// Empty unless scored. The second has a row per shot, with an entry per observable.
    std::vector<double> confidence, observable_confidence;
    /// Counted work, in about the time that the matcher takes for one arc. Remembered shots add none.
    double gate_work = 0, search_work = 0;
};

/// For each shot, the weight and the `effective_length` of its lightest walk: the limit and zero if it has none.
struct Gaps {
    std::vector<double> weights;
    std::vector<Index> lengths;
};

class Gated {
  public:
    Gated(const Model& model, Priors base, Priors members);

    /// Fills zeroed `predictions` (shots, bytes). They do not depend on `scoring`, which says how to judge them.
    Verdicts decode(const uint8_t* shots, size_t num_shots, const Overlay& overlay, const Effort& effort,
                    const std::optional<Effort>& scoring, uint8_t* predictions, const Poll& poll);
    Gaps gaps(const uint8_t* shots, size_t num_shots, const Overlay& overlay, double limit);
    /// The errors of a solution with this prediction, or with the search's own if it does not reach that class.
    std::vector<Index> solution(const uint8_t* shot, ShotOverlay overlay, const Effort& effort,
                                const uint8_t* prediction, const Poll& poll);

    const ErrorTable& errors() const { return model_.errors; }

  private:
    struct Workspace {
        explicit Workspace(const SearchTables& tables) : search(tables) {}
        LocalSearch search;
        AnswerCache cache;
        /// What the cache's answers were found with.
        Effort effort{};
        /// The observables of the first matching.
        std::vector<uint8_t> matched;
    };
    /// A shot of a batch, and where its results go.
    struct Shot {
        const uint8_t* events;
        ShotOverlay overlay;
        uint8_t* prediction;
        size_t index;
    };

    void decide(Workspace& space, const Shot& shot, const Poll& poll, Verdicts& verdicts) const;
    void decide_and_score(Workspace& space, const Shot& shot, Effort scoring, const Poll& poll,
                          Verdicts& verdicts) const;

    const Model& model_;
    const SearchTables tables_;
    WorkspacePool<Workspace> pool_;
};

}  // namespace harmony
