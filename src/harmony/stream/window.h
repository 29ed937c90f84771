// The windows of a stream, and the order in which it passes them.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "harmony/search/decoder.h"

namespace harmony {

/// Stretches of an experiment with equal errors share one window. Its detectors are counted from its own first.
struct Window {
    /// For the errors whose first detector is in the window, less the detectors that they flip past its end.
    std::shared_ptr<Decoder> decoder;
    /// Of those errors. Needed only for heralds and `Stream::reweigh`.
    std::vector<double> probabilities;
    /// Its `commit` is the number of detectors that the window settles. No error that flips one of those may be cut.
    Effort effort;
    /// A basis of the parities of detectors that none of its errors changes. The first detector of each is in no other.
    Rows checks;
    /// Whether the errors of earlier windows leave each of those alone too, so that it holds in every possible shot.
    std::vector<uint8_t> is_binding;
    /// What is known to have flipped. It is applied once, before the window is decoded.
    std::vector<Index> flipped_detectors, flipped_observables;

    /// Heralds are detectors that flag errors, and that the decoder does not see. They may lie outside the window.
    std::vector<Index> heralds;
    /// For each herald that fires: the errors that gain strength, which is -ln(1 - 2p), and what is flipped.
    Rows heralded_errors;
    std::vector<double> herald_gains;
    Symptoms herald_flips;

    Index size() const { return decoder->errors().num_detectors; }
};

/// Read-only, and shared by all streams of a model.
class Schedule {
  public:
    /// Row k of `cycles` lists windows, which are passed `repeats[k]` times over. Each begins where the one before it
    /// stopped committing, and the last commits all of itself. Throws unless everything fits together.
    Schedule(std::vector<Window> windows, Rows cycles, std::vector<int64_t> repeats);

    /// The error of a window with this fingerprint, or kNone.
    Index find_error(Index window, uint64_t fingerprint) const;

    const std::vector<Window> windows;
    const Rows cycles;
    const std::vector<int64_t> repeats;
    int64_t num_detectors = 0;
    Index num_observables = 0;
    /// No window reads or flips a detector further than this before its start, or after it.
    Index reach_back = 0, reach = 0;
    /// For each window, how many detectors from its start must have arrived.
    std::vector<Index> needs;

  private:
    std::vector<std::vector<std::pair<uint64_t, Index>>> fingerprints_;
};

}  // namespace harmony
