#include "harmony/belief/belief_tables.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "harmony/belief/beliefs.h"

namespace harmony {
namespace {

/// The width of a perturbation, for each unit of its alpha.
constexpr double kWidth = 0.75;
/// On a quiet model belief propagation is too sure of its first guess. So the odds that it is given are scaled up,
/// until detectors would fire this often.
constexpr double kScaledEventRate = 0.08, kMostPriorScale = 1000;
/// A shot whose own scale is within this factor of the model's keeps that, and is spared a pass over all errors.
constexpr double kSameScale = 1.25;

/// Evenly spaced quantiles of the standard normal distribution, in an order that is the same on every machine.
const std::vector<double>& shuffled_normals() {
    static const std::vector<double> normals = [] {
        std::vector<uint64_t> order(kNumPerturbations + kLanes);
        std::iota(order.begin(), order.end(), 0);
        std::sort(order.begin(), order.end(), [](uint64_t a, uint64_t b) { return scramble(a) < scramble(b); });
        std::vector<double> values;
        for (uint64_t k : order) {
            values.push_back(normal_quantile((static_cast<double>(k) + 0.5) / static_cast<double>(order.size())));
        }
        return values;
    }();
    return normals;
}

double prior_scale_for(double events, Index num_detectors) {
    return std::clamp(kScaledEventRate * num_detectors / events, 1.0, kMostPriorScale);
}

std::vector<Index> or_zeros(std::vector<Index> values, Index size) {
    if (values.empty()) values.resize(size);
    return values;
}

/// The detectors that pieces flip, sector by sector.
std::vector<Index> placed_detectors(const Model& model, std::vector<Index> order, const std::vector<Index>& sectors) {
    const Index size = model.errors.num_detectors;
    if (order.empty()) {
        order.resize(size);
        std::iota(order.begin(), order.end(), 0);
    }
    check_indices(order, static_cast<size_t>(size), size, "the order of the detectors");
    std::vector<uint8_t> is_flipped(size), is_listed(size);
    for (Index detector : model.pieces.detectors.values) is_flipped[detector] = 1;
    std::vector<Index> placed;
    for (Index detector : order) {
        require_consistent(!std::exchange(is_listed[detector], uint8_t{1}), "the order of the detectors");
        if (is_flipped[detector]) placed.push_back(detector);
    }
    std::stable_partition(placed.begin(), placed.end(), [&](Index detector) { return sectors[detector] == 0; });
    return placed;
}

PieceGraph whole_graph(const Model& model, const GraphCutter::Tables& cutting, const std::vector<Index>& detectors) {
    PieceGraph graph;
    GraphCutter(model, cutting).cut(detectors, graph);
    return graph;
}

}  // namespace

BeliefTables::BeliefTables(ModelArrays arrays, BeliefLayout layout, const Perturbations& perturbations)
    : OwnBeliefModel{Model(std::move(arrays))},
      MemberTables(kBeliefs, own_model.errors, std::vector<uint8_t>(own_model.errors.num_detectors)),
      cutting(own_model, or_zeros(std::move(layout.sectors), own_model.errors.num_detectors)),
      vectors(layout.vectors),
      seed(perturbations.seed),
      places(own_model.errors.num_detectors, kNone),
      detector_at(placed_detectors(own_model, std::move(layout.order), cutting.sectors)),
      graph(whole_graph(own_model, cutting, detector_at)),
      lookup(graph) {
    const std::vector<VectorSet> available = available_vector_sets();
    require(std::count(available.begin(), available.end(), vectors) > 0, "This processor lacks those instructions.");
    perturbations.check();
    const ErrorTable& errors = own_model.errors;
    sector_decides = own_model.is_blind() ? std::array<bool, kNumSectors>{true, true} : graph.carries_observable;
    for (Index place = 0; place < graph.num_detectors(); place++) places[detector_at[place]] = place;
    piece_places.resize(graph.num_pieces());
    for (Index piece = 0; piece < graph.num_pieces(); piece++) piece_places[graph.model_pieces[piece]] = piece;
    for (Index place : piece_places) decides.push_back(sector_decides[graph.sector_of(place)]);
    // The detectors of a piece partly repeat each other, and beliefs that are too sure hide every rival.
    const double piece_size = static_cast<double>(graph.detectors.values.size() + 1) / (graph.num_pieces() + 1);
    power = static_cast<float>(1 / std::sqrt(piece_size));
    members_at_once = kLanes;
    shots_at_once = most_lanes(vectors);

    for (Index error = 0; error < errors.size(); error++) {
        probabilities.push_back(own_model.probability_of(error));
        expected_events += probabilities[error] * errors.detectors[error].size();
    }
    prior_scale = prior_scale_for(expected_events, graph.num_detectors());
    for (double probability : probabilities) odds.push_back(scaled_odds(probability, prior_scale));
    for (Index piece = 0; piece < graph.num_pieces(); piece++) {
        double total = probabilities[graph.alone_errors[piece]];
        for (Index pair : graph.pairs_of[piece]) total = either(total, probabilities[graph.pair_errors[pair]]);
        marginal_weights.push_back(static_cast<float>(log_odds(total)));
    }
    for (double normal : shuffled_normals()) {
        error_factors.push_back(static_cast<float>(std::exp(kWidth * perturbations.alphas[0] * normal)));
        piece_shifts.push_back(static_cast<float>(kWidth * perturbations.alphas[1] * normal) * kLogUnitsPerNat);
    }
}

double BeliefTables::prior_scale_of(ShotOverlay shot) const {
    double events = expected_events;
    for (Index k = 0; k < shot.size; k++) {
        const Index error = shot.errors[k];
        events += (shot.probabilities[k] - probabilities[error]) * own_model.errors.detectors[error].size();
    }
    const double scale = prior_scale_for(std::max(events, 1e-9), graph.num_detectors());
    return scale < kSameScale * prior_scale && prior_scale < kSameScale * scale ? prior_scale : scale;
}

}  // namespace harmony
