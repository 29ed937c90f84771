#include "harmony/core/model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "harmony/core/require.h"

namespace harmony {
namespace {

constexpr Index kMaxDetectors = 1 << 28;
/// Making a piece from real errors takes two or more. A stand-in outweighs any two by this much, since a lighter one
/// would let invalid solutions win.
constexpr double kStandInMargin = 5;

void check(const ModelArrays& arrays) {
    require_consistent(0 <= arrays.num_detectors && arrays.num_detectors < kMaxDetectors, "the number of detectors");
    require_consistent(arrays.num_observables >= 0, "the number of observables");
    arrays.errors.check(arrays.num_detectors, arrays.num_observables, "errors");
    arrays.pieces.check(arrays.num_detectors, arrays.num_observables, "pieces");
    arrays.decompositions.check(arrays.pieces.size(), "decompositions");
    const auto count = static_cast<size_t>(arrays.decompositions.size());
    check_indices(arrays.decomposition_errors, count, arrays.errors.size(), "the errors of decompositions");
    require_consistent(arrays.probabilities.size() == static_cast<size_t>(arrays.errors.size()) &&
                           arrays.decomposition_probabilities.size() == count,
                       "the number of probabilities");
    for (const auto* probabilities : {&arrays.probabilities, &arrays.decomposition_probabilities}) {
        for (double p : *probabilities) require_consistent(0 < p && p <= 0.5, "a probability is out of range");
    }

    std::vector<uint64_t> fingerprints;
    for (Index piece = 0; piece < arrays.pieces.size(); piece++) {
        require_consistent(arrays.pieces.detectors[piece].size() > 0, "a piece flips no detector");
        fingerprints.push_back(arrays.pieces.fingerprint(piece));
    }
    std::vector<uint8_t> is_decomposed(arrays.errors.size());
    for (Index row = 0; row < arrays.decompositions.size(); row++) {
        uint64_t rest = arrays.errors.fingerprint(arrays.decomposition_errors[row]);
        for (Index piece : arrays.decompositions[row]) rest ^= fingerprints[piece];
        require_consistent(rest == 0, "the pieces of an error do not add up to it");
        is_decomposed[arrays.decomposition_errors[row]] = 1;
    }
    for (Index error = 0; error < arrays.errors.size(); error++) {
        require_consistent(is_decomposed[error] || arrays.errors.detectors[error].size() == 0,
                           "an error has no pieces");
    }
}

}  // namespace

Model::Model(ModelArrays arrays) {
    check(arrays);
    static_cast<Symptoms&>(errors) = std::move(arrays.errors);
    errors.num_detectors = arrays.num_detectors;
    errors.num_observables = arrays.num_observables;
    num_given_errors = errors.size();
    pieces = std::move(arrays.pieces);
    decompositions = std::move(arrays.decompositions);
    decomposition_errors = std::move(arrays.decomposition_errors);
    decomposition_probabilities = std::move(arrays.decomposition_probabilities);
    ablation = arrays.ablation;

    piece_errors.assign(num_pieces(), kNone);
    Rows leaders;
    std::vector<Row> fewest(errors.size());
    for (Index row = 0; row < decompositions.size(); row++) {
        const Row own = decompositions[row];
        if (own.size() == 1) piece_errors[*own.begin()] = decomposition_errors[row];
        if (own.size() > 1) leaders.values.push_back(*own.begin());
        leaders.end_row();
        Row& kept = fewest[decomposition_errors[row]];
        if (kept.size() == 0 || own.size() < kept.size()) kept = own;
    }
    for (Row row : fewest) pieces_of.add_row(row);
    led_by = leaders.transposed(num_pieces());
    for (Index row : led_by.values) second_pieces.push_back(decompositions[row].first[1]);

    double heaviest = 0, faults = 0, total = 0;
    for (double p : arrays.probabilities) {
        const double weight = std::max(std::log1p(-p) - std::log(p), 0.0);
        heaviest = std::max(heaviest, weight);
        errors.weights.push_back(rounded_weight(weight));
        faults += p;
        total += p * weight;
    }
    constexpr double kMostTypical = 20;
    if (total > faults) typical_weight = std::min(total / faults, kMostTypical);
    for (Index piece = 0; piece < num_pieces(); piece++) {
        piece_labels.push_back(pieces.label(piece));
        if (piece_errors[piece] != kNone) continue;
        piece_errors[piece] = errors.size();
        pieces_of.add_row({&piece, &piece + 1});
        errors.add(pieces.detectors[piece], pieces.observables[piece]);
        errors.weights.push_back(rounded_weight(2 * heaviest + kStandInMargin));
    }
    for (Index error = 0; error < errors.size(); error++) {
        errors.labels.push_back(errors.label(error));
        errors.fingerprints.push_back(errors.fingerprint(error));
    }
}

}  // namespace harmony
