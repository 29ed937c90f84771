// Where a search gets its solutions from.
#pragma once

#include <vector>

#include "harmony/core/rows.h"

namespace harmony {

/// Takes solutions: sets of distinct errors that all flip the same detectors.
class SolutionSink {
  public:
    virtual void absorb(const std::vector<Index>& errors) = 0;

  protected:
    ~SolutionSink() = default;
};

/// An ensemble of decoders that has been given a syndrome. A member is one of them: a perturbation of the weights.
class Members {
  public:
    /// Hands `sink` what member 0, 1, 2, ... finds: usually one solution, and maybe more of other classes.
    virtual void propose(Index member, SolutionSink& sink) = 0;

  protected:
    ~Members() = default;
};

}  // namespace harmony
