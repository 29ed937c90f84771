#include "harmony/search/adjacency.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "harmony/core/require.h"

namespace harmony {
namespace {

/// An error on more detectors than this says nothing about distance, and would relate too many pairs.
constexpr Index kLargestLocalError = 64;
constexpr size_t kSampledBalls = 9;
/// A ball has spanned the code once its surface grows by less than this factor in a step.
constexpr double kSurfaceGrowth = 1.1;
constexpr Index kLeastRadius = 3;

Ball grow_until_spanning(const Rows& adjacent, Index centre) {
    std::vector<uint8_t> is_reached(adjacent.size());
    std::vector<Index> reached{centre};
    is_reached[centre] = 1;
    size_t next = 0;
    for (Index radius = 1;; radius++) {
        const size_t end = reached.size(), surface = end - next;
        for (; next < end; next++) {
            for (Index other : adjacent[reached[next]]) {
                if (!std::exchange(is_reached[other], uint8_t{1})) reached.push_back(other);
            }
        }
        const bool has_slowed =
            static_cast<double>(reached.size() - end) <= kSurfaceGrowth * static_cast<double>(surface);
        if (radius >= kLeastRadius && has_slowed) return {radius, static_cast<Index>(reached.size())};
    }
}

}  // namespace

Rows adjacent_detectors(const ErrorTable& errors, const std::vector<uint8_t>& hubs) {
    const Rows errors_at = errors.detectors.transposed(errors.num_detectors);
    Rows adjacent;
    std::vector<Index> listed_for(errors.num_detectors, kNone);
    for (Index detector = 0; detector < errors.num_detectors; detector++) {
        auto list = [&](Index other) {
            if (!hubs[other] && std::exchange(listed_for[other], detector) != detector)
                adjacent.values.push_back(other);
        };
        if (!hubs[detector] && errors_at[detector].size() > 0) {
            list(detector);
            for (Index error : errors_at[detector]) {
                const Row others = errors.detectors[error];
                if (others.size() <= kLargestLocalError) std::for_each(others.begin(), others.end(), list);
            }
        }
        require(adjacent.values.size() < INT32_MAX,
                "Over 2^31 pairs of detectors share an error. Decode fewer rounds.");
        adjacent.end_row();
    }
    return adjacent;
}

Ball spanning_ball(const ErrorTable& errors, const Rows& adjacent) {
    const std::vector<Index>& detectors = errors.detectors.values;
    if (detectors.empty()) return {kLeastRadius, 1};
    std::vector<Ball> balls;
    for (size_t k = 0; k < kSampledBalls; k++) {
        balls.push_back(grow_until_spanning(adjacent, detectors[scramble(k) % detectors.size()]));
    }
    std::sort(balls.begin(), balls.end(),
              [](Ball a, Ball b) { return std::tie(a.radius, a.size) < std::tie(b.radius, b.size); });
    return balls[kSampledBalls / 2];
}

}  // namespace harmony
