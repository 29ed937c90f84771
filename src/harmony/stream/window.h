// The windows of a stream, and the order in which it passes them.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "harmony/core/herald_reader.h"
#include "harmony/core/parity_checks.h"
#include "harmony/search/decoder.h"

namespace harmony {

/// Stretches of an experiment with equal errors share one window. Its detectors are counted from its own first.
/// Its frame is those with the schedule's margin on each side.
struct Window {
    /// For the errors whose first detector is in the window, less the detectors that they flip past its end.
    std::shared_ptr<Decoder> decoder;
    /// Its `commit` is the number of detectors that the window settles. No error that flips one of those may be cut.
    Effort effort;
    /// A basis of the parities of detectors that none of its errors changes. The first detector of each is in no other.
    Rows checks;
    /// Optional. What its detectors meet in every possible shot, as they arrive.
    std::shared_ptr<ParityChecks> possibility;
    /// Optional and bit-packed: the detectors that the decoder sees. Heralds and redundant ones are not among them.
    std::vector<uint8_t> visible;

    /// Optional, and counted in the frame: what is known to have flipped in every shot, and the heralds.
    std::vector<Index> flipped_detectors, flipped_observables;
    std::shared_ptr<HeraldReader> heralds;
    /// How many detectors past its end it waits for, since they herald its errors.
    Index wait = 0;

    Index size() const { return decoder->errors().num_detectors; }
};

/// Read-only, and shared by all streams of a model.
class Schedule {
  public:
    /// Row k of `cycles` lists windows, which are passed `repeats[k]` times over. Each begins where the one before it
    /// stopped committing, and the last commits all of itself. Throws unless everything fits together.
    Schedule(std::vector<Window> windows, Rows cycles, std::vector<int64_t> repeats, Index margin = 0);

    Index frame_size(const Window& window) const { return window.size() + 2 * margin; }

    const std::vector<Window> windows;
    const Rows cycles;
    const std::vector<int64_t> repeats;
    const Index margin;
    int64_t num_detectors = 0;
    Index num_observables = 0, largest_frame = 0;

  private:
    void check(const Window& window) const;
};

}  // namespace harmony
