#include "harmony/search/risk.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "harmony/search/fitted_risk.h"

namespace harmony {
namespace {

/// Removing a risk is taken to need as many solves again as there have been, and this many more.
constexpr Index kLeastSolves = 4;
/// A stretch with more pieces than a logical cycle needs, and rarer than this in nats, is a burst or comes from a wrong
/// model. Then failures are common whatever the model says, and each further nat adds this much to the price of a step.
constexpr double kLeastBurst = 16, kBurstRarity = 20, kSurchargePerNat = 3e-5;

}  // namespace

Risk::Risk(MemberTables::Kind kind, Place place, const Signs& signs, double own_seen)
    : seen(own_seen), is_searched(place == kNeighbourhood) {
    auto odds = [&](const Signs& coefficients) {
        constexpr double kMaxLogOdds = 100;
        return std::exp(
            std::min(std::inner_product(signs.begin(), signs.end(), coefficients.begin(), 0.0), kMaxLogOdds));
    };
    auto probability = [](double own_odds) { return own_odds / (1 + own_odds); };
    const FittedRisk& fitted = kFittedRisks[kind][place];
    for (const Signs& term : fitted.unseen) unseen += odds(term);
    total = probability(seen + unseen);
    removable = total * probability(odds(fitted.mended));
    if (signs[kPieces] > std::log1p(kLeastBurst))
        surcharge = kSurchargePerNat * std::max(std::expm1(signs[kRarity]) - kBurstRarity, 0.0);
    // Matching is exact in each graph, so its members could find nothing where it has met no cycle.
    if (place == kStretch && (kind == MemberTables::kMatching || signs[kPieces] == 0)) surcharge = HUGE_VAL;
}

double Risk::worth(double pieces, Index solved, const Effort& effort) const {
    // Before any member has run, how little is removable is a poor guess.
    const double least = effort.least_share * (is_searched ? total : 0);
    const double gain = effort.is_scoring ? total * unseen / (seen + unseen) : removable;
    return (gain / (kLeastSolves + solved) - least) / (1 + pieces) - surcharge;
}

}  // namespace harmony
