// Models for the unit tests, and slow, obvious answers for them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <vector>

#include "harmony/core/model_builder.h"

namespace harmony::testing {

/// The same on every platform, which the distributions of <random> are not.
class Random {
  public:
    explicit Random(uint64_t seed) : state_(scramble(seed)) {}
    Index below(Index bound) { return static_cast<Index>(scramble(state_++) % static_cast<uint64_t>(bound)); }
    double between(double low, double high) { return low + (high - low) * below(1 << 20) / (1 << 20); }

  private:
    uint64_t state_;
};

/// The edges of a grid with a boundary at each side, whose left one flips `observables`.
inline std::vector<Piece> grid_edges(Index rows, Index columns, Index first, const std::vector<Index>& observables) {
    std::vector<Piece> edges;
    for (Index node = first; node < first + rows * columns; node++) {
        const Index column = (node - first) % columns;
        if (column == 0) edges.push_back({{node}, observables});
        edges.push_back(column + 1 < columns ? Piece{{node, node + 1}} : Piece{{node}});
        if (node + columns < first + rows * columns) edges.push_back({{node, node + columns}});
    }
    return edges;
}

/// Like a surface code: two grids, with errors on each edge and on each two that correspond. One observable.
inline ModelArrays two_grids(Index rows, Index columns, double p, uint64_t seed = 0) {
    Random random(seed);
    ModelBuilder builder(2 * rows * columns, 1);
    const auto first = grid_edges(rows, columns, 0, {0}), second = grid_edges(rows, columns, rows * columns, {});
    for (size_t k = 0; k < first.size(); k++) {
        builder.add_error(random.between(p / 2, p), {first[k]});
        builder.add_error(random.between(p / 2, p), {second[k]});
        builder.add_error(random.between(p / 2, p), {first[k], second[k]});
    }
    return builder.arrays();
}

inline std::vector<Index> sectors_of_two_grids(const ModelArrays& model) {
    std::vector<Index> sectors(model.num_detectors, 1);
    std::fill_n(sectors.begin(), model.num_detectors / 2, 0);
    return sectors;
}

/// Errors of one piece, on up to four detectors. Two observables.
inline ModelArrays hypergraph(Index num_detectors, Index num_errors, uint64_t seed) {
    Random random(seed);
    ModelBuilder builder(num_detectors, 2);
    for (Index error = 0; error < num_errors; error++) {
        Piece piece;
        for (Index k = random.below(4); k >= 0; k--) piece.detectors.push_back(random.below(num_detectors));
        if (random.below(3) == 0) piece.observables.push_back(random.below(2));
        builder.add_error(random.between(0.005, 0.1), {piece});
    }
    return builder.arrays();
}

/// The bit-packed sum of some rows.
inline std::vector<uint8_t> flipped_by(const Rows& rows, Row chosen, Index num_bits) {
    std::vector<uint8_t> bits(packed_bytes(num_bits));
    flip_rows(rows, chosen, bits.data());
    return bits;
}

/// Bit-packed shots, one after the other.
inline std::vector<uint8_t> sample(const ModelArrays& model, size_t shots, uint64_t seed = 0) {
    Random random(seed);
    std::vector<uint8_t> events;
    for (size_t shot = 0; shot < shots; shot++) {
        std::vector<Index> errors;
        for (Index error = 0; error < model.errors.size(); error++) {
            if (random.between(0, 1) < model.probabilities[error]) errors.push_back(error);
        }
        for (uint8_t byte : flipped_by(model.errors.detectors, row_of(errors), model.num_detectors))
            events.push_back(byte);
    }
    return events;
}

inline size_t mask_of(Row bits) {
    size_t mask = 0;
    for (Index bit : bits) mask ^= size_t{1} << bit;
    return mask;
}

/// At `syndrome << num_observables | class`: the probability of that, over every set of errors.
inline std::vector<double> joint_probabilities(const ModelArrays& model) {
    std::vector<double> joint(size_t{1} << (model.num_detectors + model.num_observables));
    joint[0] = 1;
    for (Index error = 0; error < model.errors.size(); error++) {
        const size_t mask =
            mask_of(model.errors.detectors[error]) << model.num_observables | mask_of(model.errors.observables[error]);
        const std::vector<double> before = joint;
        const double p = model.probabilities[error];
        for (size_t k = 0; k < joint.size(); k++) joint[k] = (1 - p) * before[k] + p * before[k ^ mask];
    }
    return joint;
}

inline std::vector<Index> sorted(Row row) {
    std::vector<Index> values(row.begin(), row.end());
    std::sort(values.begin(), values.end());
    return values;
}

}  // namespace harmony::testing
