#include "harmony/core/model_builder.h"

#include <algorithm>

#include "harmony/core/require.h"

namespace harmony {
namespace {

/// Sorts, and keeps one copy of each item that occurs an odd number of times.
void keep_odd(std::vector<Index>& items) {
    std::sort(items.begin(), items.end());
    size_t end = 0;
    for (const Index item : items) {
        if (end > 0 && items[end - 1] == item) {
            end--;
        } else {
            items[end++] = item;
        }
    }
    items.resize(end);
}

Index find_or_add(const Piece& effect, std::map<Piece, Index>& known, Symptoms& symptoms) {
    const auto [entry, is_new] = known.try_emplace(effect, symptoms.size());
    if (is_new) symptoms.add(row_of(effect.detectors), row_of(effect.observables));
    return entry->second;
}

void add_probability(std::vector<double>& probabilities, Index index, double probability) {
    probabilities.resize(std::max<size_t>(probabilities.size(), index + 1));
    probabilities[index] = std::min(either(probabilities[index], probability), 0.5);
}

}  // namespace

ModelBuilder::ModelBuilder(Index num_detectors, Index num_observables) {
    arrays_.num_detectors = num_detectors;
    arrays_.num_observables = num_observables;
}

Index ModelBuilder::add_error(double probability, std::vector<Piece> pieces) {
    require(0 < probability && probability <= 0.5,
            "An error's probability must be above 0 and at most 1/2. For a likelier one, flip the events yourself.");
    Piece whole;
    for (Piece& piece : pieces) {
        for (auto part : {&Piece::detectors, &Piece::observables}) {
            const Index count = part == &Piece::detectors ? arrays_.num_detectors : arrays_.num_observables;
            for (Index index : piece.*part) {
                require(0 <= index && index < count, "An error flips a detector or observable that the model lacks.");
                (whole.*part).push_back(index);
            }
            keep_odd(piece.*part);
            keep_odd(whole.*part);
        }
        require(pieces.size() == 1 || !piece.detectors.empty(), "A piece flips no detector. Join it to another piece.");
    }
    const Index error = find_or_add(whole, errors_, arrays_.errors);
    add_probability(arrays_.probabilities, error, probability);
    if (whole.detectors.empty()) return error;

    std::vector<Index> parts;
    for (const Piece& piece : pieces) parts.push_back(find_or_add(piece, pieces_, arrays_.pieces));
    keep_odd(parts);
    const auto [entry, is_new] = decompositions_.try_emplace(parts, arrays_.decompositions.size());
    if (is_new) {
        arrays_.decompositions.add_row(row_of(parts));
        arrays_.decomposition_errors.push_back(error);
    }
    add_probability(arrays_.decomposition_probabilities, entry->second, probability);
    return error;
}

}  // namespace harmony
