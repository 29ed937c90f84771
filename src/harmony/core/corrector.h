// From a decoder's solutions to corrections: errors of the model as it was written.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/poll.h"
#include "harmony/core/workspace_pool.h"

namespace harmony {

/// A herald is a detector that few errors flip. What such an error does besides is its outcome. The outcomes of herald
/// h are numbered from `offsets[h]` up to `offsets[h + 1]`, so that their distances from the first combine by XOR.
struct HeraldArrays {
    std::vector<Index> detectors, offsets{0};
    /// For each outcome, the errors that have it.
    Rows errors;
    /// For each mechanism, the outcomes with its effect.
    Rows outcomes;
    /// For each outcome, its strength -ln(1 - 2p) while its herald is silent, and once it has fired.
    std::vector<double> silent_strengths, fired_strengths;
    /// The outcomes that are taken to have happened in every shot.
    std::vector<Index> fixed_outcomes;
};

/// The errors as the user wrote them. They may repeat, and have any probability from 0 to 1. A decoder knows only
/// mechanisms: distinct effects without heralds, after every error above 1/2 is taken to have happened.
struct WrittenArrays {
    Index num_detectors = 0, num_observables = 0;
    Symptoms errors;
    std::vector<double> probabilities;
    /// For each mechanism, the errors with its effect that flip no herald. The last of equally likely ones is named.
    Rows of_mechanism;
    HeraldArrays heralds;
};

/// Shots as the user gave them, with a row for each in every array.
struct SolvedShots {
    size_t size = 0;
    /// Bit-packed.
    const uint8_t *events = nullptr, *predictions = nullptr;
    /// A number past the mechanisms is a stand-in, for which real errors are found.
    Rows mechanisms = {};
    /// Outcomes that were taken to have happened, besides the fixed ones. It may have no rows.
    Rows outcomes = {};
    /// Distinct errors, and each shot's own probabilities for them.
    std::vector<Index> named = {};
    const double* probabilities = nullptr;
};

/// Any number of threads may use one at once.
class Corrector {
  public:
    /// Throws unless the arrays agree with each other.
    explicit Corrector(WrittenArrays arrays);
    ~Corrector();

    /// For each shot, rising errors that reproduce its events, and its prediction too if any errors can. They include
    /// every error of probability 1, and none of probability 0. Throws `std::invalid_argument` at an impossible shot.
    Rows correct(const SolvedShots& shots, const Poll& poll = [] {});

    const WrittenArrays model;

  private:
    class Workspace;

    /// The errors above 1/2.
    std::vector<Index> likely_;
    /// For each mechanism, the likeliest of its errors under the model's own probabilities, or kNone.
    std::vector<Index> sources_;
    /// Per detector, per error and per outcome. All are empty without heralds.
    std::vector<Index> herald_at_, outcome_of_, herald_of_;
    WorkspacePool<Workspace> pool_;
};

}  // namespace harmony
