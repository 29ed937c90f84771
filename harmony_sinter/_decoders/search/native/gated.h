// One correlated decode for every shot, and a synthesised ensemble for those whose cluster gap is small.
#pragma once

#include <utility>
#include <vector>

#include "native/workspace_pool.h"
#include "search/native/class_search.h"

namespace harmony {

struct Verdict {
    /// The estimated probability that the prediction is right, before calibration.
    double posterior = 1;
    Index members = 0;
};

class Gated {
  public:
    Gated(const Model& model, Priors base, Priors members) : tables_(model, std::move(base), std::move(members)) {}

    /// Fills zeroed `predictions` (shots, bytes). A shot that the gate lets by gets a posterior of 1.
    void decode(const uint8_t* shots, size_t num_shots, const Effort& effort, uint8_t* predictions, Verdict* verdicts,
                const Poll& poll);
    /// Estimates how likely the given predictions are to be right.
    void score(const uint8_t* shots, size_t num_shots, const Effort& effort, const uint8_t* predictions,
               Verdict* verdicts, const Poll& poll);
    /// The errors behind the prediction, then those of the other classes that were found.
    std::vector<std::vector<Index>> solutions(const uint8_t* shot, const Effort& effort, const Poll& poll);

    const Model& model() const { return tables_.model; }

  private:
    const SearchTables tables_;
    WorkspacePool<ClassSearch> pool_;
};

}  // namespace harmony
