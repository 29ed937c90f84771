// What every decoder is built from: errors, and the pieces that they are made of.
#pragma once

#include <cmath>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/rows.h"

namespace harmony {

/// Parts of the decoders that tests switch off, to show that the checks of accuracy notice.
struct Ablation {
    bool second_pass = false, lifting = false, exchange = false, small_clusters = false, synthesis = false,
         degeneracy = false;
};

/// A piece is a part of an error that flips at least one detector. Matching calls its pieces edges.
/// `ModelBuilder` fills these in from a list of errors.
struct ModelArrays {
    Index num_detectors = 0, num_observables = 0;
    /// Independent errors with distinct effects, each with a probability above 0 and at most 1/2.
    Symptoms errors;
    std::vector<double> probabilities;
    Symptoms pieces;
    /// Sets of pieces that make up an error. Every error that flips a detector has one or more.
    Rows decompositions;
    /// For each decomposition, its error, and the part of that error's probability that was written this way.
    std::vector<Index> decomposition_errors;
    std::vector<double> decomposition_probabilities;
    Ablation ablation;
};

/// Read-only, and shared by all threads.
struct Model {
    /// Throws unless the arrays agree with each other.
    explicit Model(ModelArrays arrays);

    Index num_pieces() const { return pieces.size(); }
    /// Whether no piece flips an observable. Then the aim is the lightest solution.
    bool is_blind() const { return pieces.observables.values.empty(); }
    double probability_of(Index error) const { return 1 / (1 + std::exp(errors.weights[error])); }

    /// The given errors, then a stand-in for each piece that never occurs alone: a costly error with its effect.
    ErrorTable errors;
    Index num_given_errors;
    /// The mean weight of the errors that happen, within bounds. It is the unit in which gaps compare across noise.
    double typical_weight = 1;
    Symptoms pieces;
    std::vector<Label> piece_labels;
    /// The error that each piece is by itself.
    std::vector<Index> piece_errors;
    /// For each error, a decomposition with the fewest pieces.
    Rows pieces_of;
    Rows decompositions;
    std::vector<Index> decomposition_errors;
    std::vector<double> decomposition_probabilities;
    /// For each piece, the decompositions of two or more pieces that start with it, and their second pieces.
    Rows led_by;
    std::vector<Index> second_pieces;
    Ablation ablation;
};

}  // namespace harmony
