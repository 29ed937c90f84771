#include "harmony/belief/graph_part.h"

#include <algorithm>

namespace harmony {

void GraphPart::cut(Row detectors, Row flipped) {
    places_.clear();
    for (Row each : {detectors, flipped}) {
        for (Index detector : each) places_.push_back(tables_.places[detector]);
    }
    std::sort(places_.begin(), places_.end());
    places_.erase(std::unique(places_.begin(), places_.end()), places_.end());
    detectors_.clear();
    for (Index place : places_) detectors_.push_back(tables_.detector_at[place]);
    cutter_.cut(detectors_, graph_);

    events_.clear();
    for (Index detector : flipped) {
        const auto place = std::lower_bound(places_.begin(), places_.end(), tables_.places[detector]);
        events_.push_back(static_cast<Index>(place - places_.begin()));
    }
    flags_.resize(std::max(flags_.size(), places_.size()));
    cancel_pairs(events_, 0, flags_);
}

}  // namespace harmony
