#include "harmony/stream/window.h"

#include <algorithm>
#include <utility>

namespace harmony {

Schedule::Schedule(std::vector<Window> own_windows, Rows own_cycles, std::vector<int64_t> own_repeats, Index own_margin)
    : windows(std::move(own_windows)),
      cycles(std::move(own_cycles)),
      repeats(std::move(own_repeats)),
      margin(own_margin) {
    constexpr Index kMaxMargin = 1 << 28;
    constexpr int64_t kMaxDetectors = int64_t{1} << 62;
    cycles.check(static_cast<Index>(windows.size()), "the cycles of a schedule");
    require_consistent(!repeats.empty() && repeats.size() == static_cast<size_t>(cycles.size()), "the repeats");
    require_consistent(0 <= margin && margin < kMaxMargin, "the margin");
    for (const Window& window : windows) {
        require_consistent(window.decoder != nullptr, "a window has no decoder");
        num_observables = windows.front().decoder->errors().num_observables;
        check(window);
        largest_frame = std::max(largest_frame, frame_size(window));
    }

    int64_t needed = 0;
    for (Index cycle = 0; cycle < cycles.size(); cycle++) {
        int64_t length = 0, furthest = 0;
        for (Index window : cycles[cycle]) {
            furthest = std::max(furthest, length + windows[window].size() + windows[window].wait);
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

void Schedule::check(const Window& window) const {
    const size_t bytes = packed_bytes(window.size());
    window.effort.check();
    require_consistent(0 < window.effort.commit && window.effort.commit <= window.size(), "the commit of a window");
    require_consistent(0 <= window.wait && window.wait <= margin, "the wait of a window");
    require_consistent(window.decoder->errors().num_observables == num_observables, "the observables of a window");
    window.checks.check(window.size(), "the checks of a window");
    for (Index k = 0; k < window.checks.size(); k++) require_consistent(window.checks[k].size() > 0, "an empty check");
    require_consistent(!window.possibility || window.possibility->shot_bytes() == bytes, "the possible shots");
    require_consistent(window.visible.empty() || window.visible.size() == bytes, "the visible detectors");
    check_indices(window.flipped_detectors, window.flipped_detectors.size(), frame_size(window), "known flips");
    check_indices(window.flipped_observables, window.flipped_observables.size(), num_observables, "known flips");
    require_consistent(!window.heralds || (window.heralds->table.num_detectors == frame_size(window) &&
                                           window.heralds->table.num_observables == num_observables),
                       "the heralds of a window");
}

}  // namespace harmony
