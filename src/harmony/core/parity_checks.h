// Tells the shots that some errors explain from those that none do.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/rows.h"

namespace harmony {

/// Read-only, and shared by all threads.
class ParityChecks {
  public:
    /// Each check is a set of detectors whose parity no error changes. `flipped` is bit-packed, and marks the detectors
    /// that any error flips. `fixed` lists those that are flipped in every shot.
    ParityChecks(Index num_detectors, std::vector<uint8_t> flipped, Rows checks, std::vector<Index> fixed = {});

    size_t shot_bytes() const { return flipped_.size(); }
    /// For each bit-packed shot, a fired detector of a broken check, or kNone if the shot is possible.
    std::vector<Index> first_violations(const uint8_t* shots, size_t num_shots) const;

  private:
    Index num_detectors_;
    std::vector<uint8_t> flipped_;
    Rows checks_, checks_of_;
    std::vector<Index> fixed_;
};

}  // namespace harmony
