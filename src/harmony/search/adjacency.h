// Which detectors are near which, judged by the errors alone.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"

namespace harmony {

/// Row d lists the detectors that share an error with detector d, itself included. Those flagged in `hubs` are left
/// out and have empty rows, so that a hub does not join the neighbourhoods of all the cycles that pass it.
Rows adjacent_detectors(const ErrorTable& errors, const std::vector<uint8_t>& hubs);

/// The detectors within `radius` steps of one.
struct Ball {
    Index radius, size;
};

/// A ball around a typical detector that spans the code, and so can hold a logical error.
Ball spanning_ball(const ErrorTable& errors, const Rows& adjacent);

}  // namespace harmony
