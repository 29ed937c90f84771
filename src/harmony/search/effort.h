// How hard a search looks, with members of either kind. Gaps and weights are in nats.
#pragma once

#include <algorithm>
#include <cmath>

#include "harmony/core/require.h"
#include "harmony/core/rows.h"

namespace harmony {

/// The defaults suit most models. The Python package chooses the numbers for each model.
struct Effort {
    /// Members search around every ambiguity with a smaller gap than this.
    double gate = 7;
    /// How many of them run while the best two classes are tied. Fewer do as the gap widens.
    double members = 24;
    /// Under this gap, classes are weighed by a sum over all the errors nearby, and not cycle by cycle.
    double close_call = 3;
    /// How far a neighbourhood reaches, in steps from error to adjacent error of the first solution.
    Index steps = 2;
    /// The most steps of work in one search. A step is one error of a neighbourhood, solved once more.
    int64_t max_work = INT64_MAX;
    /// Ambiguities count only if they touch one of this many first detectors. See `CommitRegion`.
    Index commit = INT32_MAX;

    /// The members that run on an ambiguity with this first gap, however wide it turns out to be.
    double least_members(double gap) const { return 0.27 * members * (1 - gap / gate); }
    /// The members that are wanted while the best two classes are this far apart.
    double members_at(double gap) const { return members * std::exp(-gap / 3.2); }
    double members_if_lost() const { return 0.6 * members; }
    /// Under this gap, degeneracy is also counted from short cycles that no member has met.
    double short_cycle_gap() const { return 1.3 * close_call; }
    /// The most states that the sum for a close call keeps.
    Index pool_states() const { return static_cast<Index>(std::clamp(7 * members, 32.0, 400.0)); }

    bool operator==(const Effort& other) const {
        return gate == other.gate && members == other.members && close_call == other.close_call &&
               steps == other.steps && max_work == other.max_work && commit == other.commit;
    }
    void check() const {
        constexpr double kMaxGap = 100, kMaxCount = 1 << 20;
        require(0 <= gate && gate <= kMaxGap && 0 <= close_call && close_call <= kMaxGap && 0 <= members &&
                    members <= kMaxCount && 0 <= steps && steps <= kMaxCount,
                "The effort is out of range: gaps run from 0 to 100, and members and steps from 0 to 2^20.");
        require(max_work >= 0 && commit >= 0, "The effort is out of range: max_work or commit is negative.");
    }
};

}  // namespace harmony
