#include "harmony/belief/belief_tables.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "harmony/belief/beliefs.h"

namespace harmony {
namespace {

/// The widths of the perturbations, for each unit of the first and the second alpha.
constexpr double kErrorWidth = 1.3, kPieceWidth = 0.75;
/// On a quiet model belief propagation is too sure of its first guess. So the odds that it is given are scaled up,
/// until detectors would fire this often.
constexpr double kScaledEventRate = 0.08, kMostPriorScale = 1000;
/// A shot whose own scale is within this factor of the model's keeps that, and is spared a pass over all errors.
constexpr double kSameScale = 1.25;
/// Each detector by which the mean piece is larger than this adds a nat of distrust.
constexpr double kLargestTrustedPiece = 3.6, kMostDistrust = 2;
/// From real against expected failures on generated honeycomb, surface and Reed-Muller codes.
constexpr double kMissedPerNat = 0.12;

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

/// By one of each error's decompositions, and by a single piece if it has such a one.
Rows pieces_of_errors(const PieceGraph& graph, Index num_errors) {
    std::vector<Row> chosen(num_errors);
    for (Index pair = 0; pair < graph.pairs.size(); pair++) chosen[graph.pair_errors[pair]] = graph.pairs[pair];
    std::vector<Index> pieces(graph.num_pieces());
    std::iota(pieces.begin(), pieces.end(), 0);
    for (const Index& piece : pieces) chosen[graph.alone_errors[piece]] = {&piece, &piece + 1};
    Rows rows;
    for (Row row : chosen) rows.add_row(row);
    return rows;
}

/// Looks for them through a sample of the pieces that flip an observable.
bool has_short_logical_cycles(const PieceGraph& graph, const Replacements::Tables& lookup) {
    constexpr size_t kSampled = 48;
    constexpr Replacements::Limits kUpToFour{3.5f, 4, 100000, 200000};
    std::vector<Index> labelled;
    for (Index piece = 0; piece < graph.num_pieces(); piece++) {
        if (graph.labels[piece] != 0) labelled.push_back(piece);
    }
    Replacements replacements(graph, lookup);
    for (size_t k = 0; k < std::min(kSampled, labelled.size()); k++) {
        const Index* piece = &labelled[labelled.size() <= kSampled ? k : scramble(k) % labelled.size()];
        if (!replacements.find({piece, piece + 1}, [](Index) { return 1.0f; }, kUpToFour).empty()) return true;
    }
    return false;
}

}  // namespace

BeliefTables::BeliefTables(ModelArrays arrays, BeliefLayout layout, const Perturbations& perturbations)
    : own_model(std::move(arrays)),
      cutting(own_model, or_zeros(std::move(layout.sectors), own_model.errors.num_detectors)),
      vectors(layout.vectors),
      seed(perturbations.seed),
      places(own_model.errors.num_detectors, kNone),
      detector_at(placed_detectors(own_model, std::move(layout.order), cutting.sectors)),
      graph(whole_graph(own_model, cutting, detector_at)),
      lookup(graph),
      errors_by_detectors(fingerprints_of(own_model.errors.detectors)) {
    const std::vector<VectorSet> available = available_vector_sets();
    require(std::count(available.begin(), available.end(), vectors) > 0, "This processor lacks those instructions.");
    perturbations.check();
    const ErrorTable& errors = own_model.errors;
    decides = errors.num_observables > 0 ? graph.carries_observable : std::array<bool, kNumSectors>{true, true};
    for (Index place = 0; place < graph.num_detectors(); place++) places[detector_at[place]] = place;
    piece_places.resize(graph.num_pieces());
    for (Index piece = 0; piece < graph.num_pieces(); piece++) piece_places[graph.model_pieces[piece]] = piece;
    pieces_of = pieces_of_errors(graph, errors.size());

    adjacent = adjacent_detectors(errors, std::vector<uint8_t>(errors.num_detectors));
    levels = Levels(errors);
    span = spanning_ball(errors, adjacent);
    radius = span.size > kLargestShare * graph.num_detectors() ? kEverywhere : span.radius;
    const double piece_size = static_cast<double>(graph.detectors.values.size()) / std::max(graph.num_pieces(), 1);
    distrust = std::clamp(piece_size - kLargestTrustedPiece, 0.0, kMostDistrust);
    has_short_cycles = has_short_logical_cycles(graph, lookup);
    missed_per_nat = graph.num_pieces() > kSmallGraph ? kMissedPerNat : 0;
    members_at_once = kLanes;
    shots_at_once = most_lanes(vectors);

    for (Index error = 0; error < errors.size(); error++) {
        probabilities.push_back(1 / (1 + std::exp(errors.weights[error])));
        expected_events += probabilities[error] * errors.detectors[error].size();
    }
    prior_scale = prior_scale_for(expected_events, graph.num_detectors());
    for (double probability : probabilities) odds.push_back(scaled_odds(probability, prior_scale));
    for (auto& counts : faults_before) counts.resize(levels.size() + 1);
    for (Index piece = 0; piece < graph.num_pieces(); piece++) {
        double total = probabilities[graph.alone_errors[piece]];
        for (Index pair : graph.pairs_of[piece]) total = either(total, probabilities[graph.pair_errors[pair]]);
        marginal_probabilities.push_back(static_cast<float>(total));
        marginal_weights.push_back(static_cast<float>(log_odds(total)));
        faults_before[graph.sector_of(piece)][level_of(piece) + 1] += total;
    }
    for (auto& counts : faults_before) std::partial_sum(counts.begin(), counts.end(), counts.begin());
    for (double normal : shuffled_normals()) {
        error_factors.push_back(static_cast<float>(std::exp(kErrorWidth * perturbations.alphas[0] * normal)));
        piece_shifts.push_back(static_cast<float>(kPieceWidth * perturbations.alphas[1] * normal) * kLogUnitsPerNat);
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
