#include "harmony/belief/hypergraph.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "harmony/belief/propagation_task.h"
#include "harmony/core/require.h"

namespace harmony {
namespace {

void check_range(const std::vector<float>& values, size_t count, float low, float high, const char* name) {
    require_consistent(values.size() == count, name);
    for (float value : values) require_consistent(low <= value && value <= high, name);
}

HypergraphArrays checked(HypergraphArrays arrays) {
    constexpr float kWidestFactor = 1e4f, kWidestShift = 10;
    const ErrorTable& errors = arrays.errors;
    arrays.graph.check(errors.size());
    require_consistent(arrays.places.size() == static_cast<size_t>(errors.num_detectors), "places");
    for (Index place : arrays.places)
        require_consistent(kNone <= place && place < arrays.graph.num_detectors(), "places");
    for (Index detector : errors.detectors.values) require_consistent(arrays.places[detector] != kNone, "places");
    arrays.neighbours.check(errors.num_detectors, "neighbours");
    require_consistent(arrays.neighbours.size() == errors.num_detectors, "neighbours");
    for (Index detector : arrays.neighbours.values) require_consistent(arrays.places[detector] != kNone, "neighbours");
    require_consistent(arrays.reach >= 0 && arrays.region_size > 0, "the size of regions");
    require_consistent(1 <= arrays.warming && arrays.warming <= kWidestFactor, "warming");
    check_range(arrays.error_factors, kNumPerturbations + kLanes, 1 / kWidestFactor, kWidestFactor, "perturbations");
    check_range(arrays.piece_shifts, kNumPerturbations + kLanes, -kWidestShift, kWidestShift, "perturbations");
    return arrays;
}

}  // namespace

Hypergraph::Hypergraph(HypergraphArrays arrays)
    : HypergraphArrays(checked(std::move(arrays))),
      detector_at(graph.num_detectors(), kNone),
      short_cycles(errors, neighbours) {
    for (Index detector = 0; detector < errors.num_detectors; detector++) {
        if (places[detector] != kNone) detector_at[places[detector]] = detector;
    }
    check_indices(detector_at, detector_at.size(), errors.num_detectors, "places");
    for (double weight : errors.weights) odds.push_back(warm_odds(1 / (1 + std::exp(weight))));
    for (float& shift : piece_shifts) shift *= kLogUnitsPerNat;
    graph.index();
    lifting.decompositions = graph.pairs;
    lifting.decomposition_errors = graph.pair_errors;
    lifting.edge_errors = graph.alone_errors;
    lifting.index(graph.num_pieces(), errors.size());
}

float Hypergraph::warm_odds(double probability) const {
    constexpr float kLowestOdds = 1e-15f;
    const double warmed = warming * probability;
    return std::max(static_cast<float>(warmed / (warmed + 1 - 2 * probability)), kLowestOdds);
}

}  // namespace harmony
