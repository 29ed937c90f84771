// What the belief members of all threads share.
#pragma once

#include <vector>

#include "harmony/belief/belief_members.h"
#include "harmony/belief/piece_graph.h"
#include "harmony/belief/small_clusters.h"

namespace harmony {

/// Members read their perturbations from tables of this many values, and `kLanes` more.
constexpr size_t kNumPerturbations = 4096;

struct BeliefTables final : MemberTables {
    BeliefTables(ModelArrays arrays, BeliefLayout layout, const Perturbations& perturbations);
    const Model& model() const override { return own_model; }
    std::unique_ptr<Members> make_members(const ErrorWeights& weights) const override;

    /// What belief propagation takes an error's odds to be: scaled, at most 1, and never so low as to underflow.
    float scaled_odds(double probability) const;

    const Model own_model;
    const GraphCutter::Tables cutting;
    const VectorSet vectors;
    const uint64_t seed;
    /// A detector's place is its number in `graph`, or kNone if no error flips it.
    std::vector<Index> places, detector_at;
    const PieceGraph graph;
    const SmallClusters::Tables lookup;
    /// The sectors that bear on the answer: those with an observable, or all if the model has none.
    std::array<bool, kNumSectors> decides{};
    /// The detectors in a ball that spans the code.
    Index span = 1;
    double prior_scale = 1;
    /// The scaled odds of each error.
    std::vector<float> odds;
    /// For each piece of `graph`, the weight of all the errors that contain it.
    std::vector<float> marginal_weights;
    /// Log-normal factors on errors' odds, and normal shifts of pieces' log-odds.
    std::vector<float> error_factors, piece_shifts;
};

}  // namespace harmony
