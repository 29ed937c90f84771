#include "harmony/search/levels.h"

#include <utility>

namespace harmony {

Levels::Levels(const ErrorTable& errors) : of_detector(errors.num_detectors, kNone) {
    const Rows errors_at = errors.detectors.transposed(errors.num_detectors);
    std::vector<uint8_t> is_followed(errors.size());
    std::vector<Index>& reached = detectors.values;
    auto reach = [&](Index detector) {
        if (of_detector[detector] != kNone) return;
        of_detector[detector] = size();
        reached.push_back(detector);
    };
    size_t next = 0;
    for (Index first = 0; first < errors.num_detectors; first++) {
        if (errors_at[first].size() > 0) reach(first);
        while (next < reached.size()) {
            detectors.end_row();
            for (const size_t end = reached.size(); next < end; next++) {
                for (Index error : errors_at[reached[next]]) {
                    if (std::exchange(is_followed[error], uint8_t{1})) continue;
                    for (Index other : errors.detectors[error]) reach(other);
                }
            }
        }
    }
}

}  // namespace harmony
