// How hard a search looks, with members of either kind.
#pragma once

#include <tuple>

#include "harmony/core/require.h"
#include "harmony/core/rows.h"

namespace harmony {

/// The defaults suit a model that fails rarely. The Python package chooses the price and the horizon for each model.
/// Work is counted in steps. A step is one piece of a solution, solved once more.
struct Effort {
    /// The chance of failure that a step must be expected to remove.
    double price = 1e-5;
    /// The share of a neighbourhood's own risk that solving it once more must be expected to remove, besides.
    double least_share = 2e-4;
    /// In nats. The first member lists the logical cycles with a smaller gap than this.
    double horizon = 10;
    /// Under this gap, classes are weighed by a sum over all the errors nearby, and not cycle by cycle.
    double close_call = 2;
    /// The most steps in one search.
    int64_t max_work = INT64_MAX;
    /// If given, this many members run on every ambiguity, whatever they are worth. They are then trusted to
    /// have met every rival.
    Index members = kNone;
    /// Whether the aim is to know the risk, and not to remove it.
    bool is_scoring = false;
    /// Ambiguities count only if they touch one of this many first detectors. See `CommitRegion`.
    Index commit = INT32_MAX;

    bool operator==(const Effort& other) const {
        return std::tie(price, least_share, horizon, close_call, max_work, members, is_scoring, commit) ==
               std::tie(other.price, other.least_share, other.horizon, other.close_call, other.max_work, other.members,
                        other.is_scoring, other.commit);
    }
    void check() const {
        constexpr double kMaxGap = 100;
        require(price >= 0 && least_share >= 0 && 0 <= horizon && horizon <= kMaxGap && 0 <= close_call &&
                    close_call <= kMaxGap && max_work >= 0 && members >= kNone && commit >= 0,
                "The effort is out of range: nothing may be negative, and no gap above 100.");
    }
};

}  // namespace harmony
