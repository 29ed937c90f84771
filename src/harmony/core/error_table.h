// The errors of a model, as every kind of decoder sees them, and their weights in one shot.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/bits.h"
#include "harmony/core/rows.h"

namespace harmony {

/// A fingerprint of a set of observables. The XOR of two is the fingerprint of their combination.
using Label = uint64_t;

/// As `Symptoms.labels` in Python.
inline Label label_of(Index observable) { return scramble(2 * static_cast<uint64_t>(observable) + 1); }

/// Row k flips `detectors[k]` and `observables[k]`, both in rising order.
struct Symptoms {
    Rows detectors, observables;

    Index size() const { return detectors.size(); }
    void add(Row flipped_detectors, Row flipped_observables) {
        detectors.add_row(flipped_detectors);
        observables.add_row(flipped_observables);
    }
    Label label(Index row) const;
    /// Like a label, but of detectors and observables together.
    uint64_t fingerprint(Index row) const;
    /// Throws unless the rows are sound.
    void check(Index num_detectors, Index num_observables, const char* name) const;
};

/// Everything has one entry per error.
struct ErrorTable : Symptoms {
    Index num_detectors = 0, num_observables = 0;
    /// The model's ln((1 - p) / p). Code that runs per shot reads `ErrorWeights` instead.
    std::vector<double> weights;
    std::vector<Label> labels;
    std::vector<uint64_t> fingerprints;

    size_t shot_bytes() const { return packed_bytes(num_detectors); }
    size_t prediction_bytes() const { return packed_bytes(num_observables); }
};

/// The chance that exactly one of two independent things happens.
inline double either(double a, double b) { return a + b * (1 - 2 * a); }

/// Sums of rounded weights are exact, so equal solutions tie exactly whatever the order of their errors.
inline double rounded_weight(double nats) {
    constexpr double kStepsPerNat = 1 << 26;
    return static_cast<double>(static_cast<int64_t>(nats * kStepsPerNat + 0.5)) / kStepsPerNat;
}

/// The weight of each error in the current shot: the table's, unless the shot has set its own.
/// A workspace owns one, and everything in that workspace reads weights through it.
class ErrorWeights {
  public:
    explicit ErrorWeights(const ErrorTable& table) : table_(table), current_(table.weights.data()) {}
    ErrorWeights(const ErrorWeights&) = delete;
    ErrorWeights& operator=(const ErrorWeights&) = delete;

    double operator[](Index error) const { return current_[error]; }
    /// Whether any weight has been set. If so, whatever was worked out from the table's weights may not hold.
    bool overlaid() const { return !changed_.empty(); }

    /// `weight` is finite and not negative.
    void set(Index error, double weight);
    /// Returns to the table's weights, in time that follows the number that were set.
    void reset();

  private:
    const ErrorTable& table_;
    const double* current_;
    /// A copy of the table's weights, made when the first is set.
    std::vector<double> own_;
    std::vector<Index> changed_;
};

}  // namespace harmony
