#include "harmony/stream/window.h"

#include <algorithm>
#include <cmath>

namespace harmony {
namespace {

constexpr Index kMaxReach = 1 << 29;
constexpr int64_t kMaxDetectors = int64_t{1} << 62;

void check(const Window& window, Index num_observables) {
    window.effort.check();
    require_consistent(0 < window.effort.commit && window.effort.commit <= window.size(), "the commit of a window");
    require_consistent(window.decoder->errors().num_observables == num_observables, "the observables of a window");
    window.checks.check(window.size(), "the checks of a window");
    require_consistent(window.is_binding.size() == static_cast<size_t>(window.checks.size()), "the checks of a window");
    for (Index k = 0; k < window.checks.size(); k++) require_consistent(window.checks[k].size() > 0, "an empty check");
    check_indices(window.flipped_detectors, window.flipped_detectors.size(), kMaxReach, "known flips");
    check_indices(window.flipped_observables, window.flipped_observables.size(), num_observables, "known flips");

    require_consistent(window.probabilities.size() <= window.decoder->errors().weights.size(), "probabilities");
    window.heralded_errors.check(static_cast<Index>(window.probabilities.size()), "heralded errors");
    window.herald_flips.check(kMaxReach, num_observables, "the flips of heralds");
    const auto count = static_cast<Index>(window.heralds.size());
    require_consistent(window.heralded_errors.size() == count && window.herald_flips.size() == count &&
                           window.herald_gains.size() == window.heralded_errors.values.size(),
                       "the number of heralds");
    for (Index herald : window.heralds) require_consistent(-kMaxReach < herald && herald < kMaxReach, "a herald");
    for (double gain : window.herald_gains) require_consistent(std::isfinite(gain), "the gain of a herald");
}

}  // namespace

Schedule::Schedule(std::vector<Window> own_windows, Rows own_cycles, std::vector<int64_t> own_repeats)
    : windows(std::move(own_windows)), cycles(std::move(own_cycles)), repeats(std::move(own_repeats)) {
    cycles.check(static_cast<Index>(windows.size()), "the cycles of a schedule");
    require_consistent(!repeats.empty() && repeats.size() == static_cast<size_t>(cycles.size()), "the repeats");
    for (const Window& window : windows) {
        require_consistent(window.decoder != nullptr, "a window has no decoder");
        num_observables = windows.front().decoder->errors().num_observables;
        check(window, num_observables);
        Index needed = window.size();
        for (Index herald : window.heralds) {
            reach_back = std::max(reach_back, -herald);
            needed = std::max(needed, herald + 1);
        }
        needs.push_back(needed);
        reach = std::max(reach, needed);
        for (const auto* flipped : {&window.flipped_detectors, &window.herald_flips.detectors.values}) {
            for (Index detector : *flipped) reach = std::max(reach, detector + 1);
        }
        const ErrorTable& errors = window.decoder->errors();
        auto& sorted = fingerprints_.emplace_back();
        for (Index error = 0; error < static_cast<Index>(window.probabilities.size()); error++)
            sorted.emplace_back(errors.fingerprints[error], error);
        std::sort(sorted.begin(), sorted.end());
    }

    int64_t needed = 0;
    for (Index cycle = 0; cycle < cycles.size(); cycle++) {
        int64_t length = 0, furthest = 0;
        for (Index window : cycles[cycle]) {
            furthest = std::max(furthest, length + needs[window]);
            length += windows[window].effort.commit;
        }
        require_consistent(
            length > 0 && 0 < repeats[cycle] && repeats[cycle] < (kMaxDetectors - num_detectors) / length,
            "the length of a schedule");
        num_detectors += length * repeats[cycle];
        needed = std::max(needed, num_detectors - length + furthest);
    }
    require_consistent(needed == num_detectors, "a window ends past the last detector");
}

Index Schedule::find_error(Index window, uint64_t fingerprint) const {
    const auto& sorted = fingerprints_[window];
    const auto found = std::lower_bound(sorted.begin(), sorted.end(), std::pair<uint64_t, Index>{fingerprint, 0});
    if (found == sorted.end() || found->first != fingerprint) return kNone;
    return found->second;
}

}  // namespace harmony
