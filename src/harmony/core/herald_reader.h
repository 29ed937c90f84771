// Applies the heralds that fired. Whole shots and the windows of a stream both read theirs here.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/overlay.h"

namespace harmony {

/// Heralds are detectors that flag errors, and that a decoder does not see. Its model is that of silent heralds.
struct HeraldTable {
    Index num_detectors = 0, num_observables = 0;
    std::vector<Index> detectors;
    /// For each herald that fires: the errors that gain strength, which is -ln(1 - 2p), and what is known to flip.
    Rows errors;
    std::vector<double> gains;
    Symptoms flips;
    /// Of each error, while the heralds are silent.
    std::vector<double> strengths;
};

/// A row for each shot.
struct HeraldReadings {
    Overlay overlay;
    /// The strength that each error of the overlay gained.
    std::vector<double> gains;
    /// The heralds that flipped something.
    Rows flippers;
};

/// Read-only, and shared by all threads.
class HeraldReader {
  public:
    /// Throws unless the arrays agree with each other.
    explicit HeraldReader(HeraldTable table);

    /// Reads the heralds in bit-packed `events`, and applies their flips to the other two, which have a row for each
    /// shot too. `detectors` may be `events`. `sums` is scratch space, which is all zero between calls.
    HeraldReadings read(size_t shots, const uint8_t* events, uint8_t* detectors, uint8_t* observables,
                        std::vector<double>& sums) const;

    const HeraldTable table;

  private:
    std::vector<Index> herald_at_;
};

}  // namespace harmony
