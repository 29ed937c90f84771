#include "harmony/core/parity_checks.h"

#include <algorithm>
#include <utility>

#include "harmony/core/bits.h"
#include "harmony/core/require.h"

namespace harmony {

ParityChecks::ParityChecks(Index num_detectors, std::vector<uint8_t> flipped, Rows checks, std::vector<Index> fixed)
    : num_detectors_(num_detectors),
      flipped_(std::move(flipped)),
      checks_(std::move(checks)),
      fixed_(std::move(fixed)) {
    require_consistent(num_detectors >= 0 && flipped_.size() == packed_bytes(num_detectors), "the flipped detectors");
    checks_.check(num_detectors, "the parity checks");
    check_indices(fixed_, fixed_.size(), num_detectors, "the fixed flips");
    if (checks_.size() > 0) checks_of_ = checks_.transposed(num_detectors);
}

std::vector<Index> ParityChecks::first_violations(const uint8_t* shots, size_t num_shots) const {
    std::vector<Index> culprits(num_shots, kNone);
    std::vector<uint8_t> broken(packed_bytes(checks_.size())), unfixed;
    for (size_t row = 0; row < num_shots; row++) {
        const uint8_t* shot = shots + row * shot_bytes();
        if (!fixed_.empty()) {
            unfixed.assign(shot, shot + shot_bytes());
            for (Index detector : fixed_) flip_bit(unfixed.data(), detector);
            shot = unfixed.data();
        }
        Index& culprit = culprits[row];
        for_each_set_bit(shot, num_detectors_, [&](Index detector) {
            if (!has_bit(flipped_.data(), detector) && culprit == kNone) culprit = detector;
            if (broken.empty()) return;
            for (Index check : checks_of_[detector]) flip_bit(broken.data(), check);
        });
        for_each_set_bit(broken.data(), checks_.size(), [&](Index check) {
            if (culprit != kNone) return;
            const Row members = checks_[check];
            culprit = *std::find_if(members.begin(), members.end(), [&](Index each) { return has_bit(shot, each); });
        });
        if (culprit != kNone) std::fill(broken.begin(), broken.end(), uint8_t{0});
    }
    return culprits;
}

}  // namespace harmony
