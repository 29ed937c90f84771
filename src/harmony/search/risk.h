// The chance that the solution in hand is wrong at some place, and whether more members there are worth their work.
#pragma once

#include <array>

#include "harmony/search/effort.h"
#include "harmony/search/members.h"

namespace harmony {

/// What a risk is a function of. A count or a sum x is given as ln(1 + x). The rival is the nearest other class.
enum Sign {
    kOne,
    // Whether a rival is in sight, its gap in nats and in weights of a typical fault, and the pieces of its cycle.
    kHasRival,
    kGap,
    kRelativeGap,
    kLength,
    // In the stretch: the solution's pieces, a typical shot's, the nats by which the first is rarer than the second,
    // and the root of the second for each detector.
    kPieces,
    kExpected,
    kRarity,
    kDensity,
    // The nats by which the first solution goes against the beliefs there: in all, and on the worst piece.
    kDispute,
    kWorstDispute,
    // Of the model: the detectors of a piece, the share of faults with several pieces, and whether it lacks
    // observables.
    kPieceSize,
    kPairing,
    kBlind,
    // The share of the shot's expected faults that its own probabilities add, as erasures do.
    kOwnNoise,
    // Of a neighbourhood: its pieces, the relative gap that the first member saw, the members that have run, those that
    // reached the best solution by themselves, and those since it last changed.
    kSize,
    kFirstGap,
    kMembers,
    kRepeats,
    kUnchanged,
    kNumSigns
};
using Signs = std::array<double, kNumSigns>;

/// The first member leaves logical cycles, and stretches: ranges of levels that span the code. A stretch stands for all
/// the rivals there that are not listed. Further members run on a neighbourhood of those.
enum Place { kCycle, kStretch, kNeighbourhood, kNumPlaces };

/// Each row has a coefficient for each sign.
struct FittedRisk {
    /// The odds of the rivals that members have not counted are the sum of the exponentials of these.
    Signs unseen[2];
    /// The log-odds that a longer search would mend a wrong solution.
    Signs mended;
};

struct Risk {
    Risk() = default;
    /// `own_seen` is the odds of the rivals that members have found.
    Risk(MemberTables::Kind kind, Place place, const Signs& signs, double own_seen);

    /// The risk that a step of work would remove, less what it costs besides its price, if so many pieces are to be
    /// solved so many times in all. The search goes on while this is above the price.
    double worth(double pieces, Index solved, const Effort& effort) const;

    double seen = 0, unseen = 0;
    bool is_searched = false;
    /// Probabilities: that the solution is wrong, and that a longer search would also mend it.
    double total = 0, removable = 0;
    /// What a step costs besides its price.
    double surcharge = 0;
};

}  // namespace harmony
