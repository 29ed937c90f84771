// The probabilities in which shots differ from the model. Heralds and users' per-shot probabilities both arrive so.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/require.h"
#include "harmony/core/rows.h"

namespace harmony {

/// One shot's part of an `Overlay`: error `errors[k]` has probability `probabilities[k]`, from 0 to 1/2.
struct ShotOverlay {
    const Index* errors = nullptr;
    const double* probabilities = nullptr;
    Index size = 0;
    bool empty() const { return size == 0; }
};

/// For a batch: a row of distinct errors for each shot. With no rows, every shot has the model's own probabilities.
struct Overlay {
    Rows errors;
    std::vector<double> probabilities;

    ShotOverlay operator[](size_t shot) const {
        if (errors.size() == 0) return {};
        const Index begin = errors.offsets[shot];
        return {errors.values.data() + begin, probabilities.data() + begin, errors.offsets[shot + 1] - begin};
    }

    /// Throws unless it fits a batch of this many shots, on a model of this many errors.
    void check(size_t num_shots, Index num_errors) const {
        if (errors.offsets.size() == 1 && probabilities.empty()) return;
        errors.check(num_errors, "the errors of an overlay");
        require_consistent(static_cast<size_t>(errors.size()) == num_shots, "the shots of an overlay");
        require_consistent(probabilities.size() == errors.values.size(), "the probabilities of an overlay");
        for (double p : probabilities) require_consistent(0 <= p && p <= 0.5, "the probabilities of an overlay");
    }
};

/// The weight ln((1 - p) / p), kept finite and not negative.
inline double log_odds(double probability) {
    const double p = std::min(probability + std::numeric_limits<double>::min(), 0.5);
    return std::log((1 - p) / p);
}

/// Gives `weights` this shot's values in place of the last one's.
inline void apply_overlay(ShotOverlay shot, ErrorWeights& weights) {
    weights.reset();
    for (Index k = 0; k < shot.size; k++) weights.set(shot.errors[k], rounded_weight(log_odds(shot.probabilities[k])));
}

}  // namespace harmony
