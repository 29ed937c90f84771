// What the belief members of all threads share.
#pragma once

#include <algorithm>
#include <vector>

#include "harmony/belief/belief_members.h"
#include "harmony/belief/piece_graph.h"
#include "harmony/belief/replacements.h"

namespace harmony {

/// Members read their perturbations from tables of this many values, and `kLanes` more.
constexpr size_t kNumPerturbations = 4096;

/// The model is a base, so that it is made before the tables that read it.
struct OwnBeliefModel {
    const Model own_model;
};

struct BeliefTables final : OwnBeliefModel, MemberTables {
    BeliefTables(ModelArrays arrays, BeliefLayout layout, const Perturbations& perturbations);
    const Model& model() const override { return own_model; }
    std::unique_ptr<Members> make_members(const ErrorWeights& weights) const override;

    /// Calls `action(error, odds)` wherever the shot's scaled odds are not the model's. The scale follows the shot's
    /// own noise, so that may be everywhere. A later call for an error replaces an earlier one.
    template <class Action>
    void for_each_own_odds(ShotOverlay shot, Action action) const {
        const double scale = prior_scale_of(shot);
        for (Index error = 0; scale != prior_scale && error < static_cast<Index>(odds.size()); error++) {
            action(error, scaled_odds(probabilities[error], scale));
        }
        for (Index k = 0; k < shot.size; k++) action(shot.errors[k], scaled_odds(shot.probabilities[k], scale));
    }
    double prior_scale_of(ShotOverlay shot) const;
    /// What belief propagation takes an error's odds to be: scaled, at most 1, and never so low as to underflow.
    static float scaled_odds(double probability, double scale) {
        constexpr float kLowestOdds = 1e-15f;
        return std::max(static_cast<float>(scale * probability / (scale * probability + 1 - 2 * probability)),
                        kLowestOdds);
    }

    const GraphCutter::Tables cutting;
    const VectorSet vectors;
    const uint64_t seed;
    /// A detector's place is its number in `graph`, or kNone if no error flips it.
    std::vector<Index> places, detector_at;
    const PieceGraph graph;
    const Replacements::Tables lookup;
    /// The sectors that bear on the answer: those with an observable, or all if the model is blind.
    std::array<bool, kNumSectors> sector_decides{};
    /// For each piece of the model, its number in `graph`.
    std::vector<Index> piece_places;
    /// The first member raises detectors' messages to this power.
    float power = 1;
    std::vector<double> probabilities;
    /// How many detectors the errors of a shot flip on average, and the factor on the odds that follows from it.
    double expected_events = 1e-9, prior_scale = 1;
    /// The scaled odds of each error.
    std::vector<float> odds;
    /// For each piece of `graph`, the weight of all the errors that contain it.
    std::vector<float> marginal_weights;
    /// Log-normal factors on errors' odds, and normal shifts of pieces' log-odds.
    std::vector<float> error_factors, piece_shifts;
};

}  // namespace harmony
