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

/// Read-only, and shared by all threads. Laid out by `_decoders/error_table.py`. Everything has one entry per error.
struct ErrorTable {
    Index num_detectors = 0;
    Index num_observables = 0;
    Rows detectors, observables;
    /// The model's ln((1 - p) / p). Code that runs per shot reads `ErrorWeights` instead.
    std::vector<double> weights;
    std::vector<Label> labels;
    /// Like labels, but of detectors and observables together.
    std::vector<uint64_t> fingerprints;

    Index size() const { return detectors.size(); }
    size_t shot_bytes() const { return packed_bytes(num_detectors); }
    size_t prediction_bytes() const { return packed_bytes(num_observables); }
    /// Throws unless the arrays agree with each other.
    void check() const;
};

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
