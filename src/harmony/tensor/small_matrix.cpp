#include "harmony/tensor/small_matrix.h"

#include <algorithm>
#include <cmath>

namespace harmony::tensor {
namespace {

/// A pivot this far below its first value is rounding noise.
constexpr double kNoise = 1e-14;

/// One tile of kLanes rows by `Packs` packs, held in registers.
template <size_t Packs>
inline void multiply_tile(Shape shape, Strided a, const double* b, double* out, size_t out_stride, bool accumulate) {
    Pack sums[kLanes][Packs], row[Packs];
    for (size_t j = 0; j < Packs; j++) row[j].load(b + j * kLanes);
    for (size_t i = 0; i < kLanes; i++) {
        for (size_t j = 0; j < Packs; j++) sums[i][j].set_scaled(a.data[i * a.row_stride], row[j]);
    }
    for (size_t k = 1; k < shape.inner; k++) {
        for (size_t j = 0; j < Packs; j++) row[j].load(b + k * shape.columns + j * kLanes);
        for (size_t i = 0; i < kLanes; i++) {
            const double factor = a.data[i * a.row_stride + k * a.column_stride];
            for (size_t j = 0; j < Packs; j++) sums[i][j].add_scaled(factor, row[j]);
        }
    }
    for (size_t i = 0; i < kLanes; i++) {
        for (size_t j = 0; j < Packs; j++) {
            double* target = out + i * out_stride + j * kLanes;
            if (accumulate) {
                row[j].load(target);
                sums[i][j].add(row[j]);
            }
            sums[i][j].store(target);
        }
    }
}

inline double dot(const double* a, const double* b, size_t size) {
    Pack sum{}, x, y;
    for (size_t k = 0; k < size; k += kLanes) {
        x.load(a + k);
        y.load(b + k);
        sum.add_product(x, y);
    }
    return sum.sum();
}

inline void add_row(double factor, const double* row, double* out, size_t size) {
    Pack x, y;
    for (size_t k = 0; k < size; k += kLanes) {
        x.load(row + k);
        y.load(out + k);
        y.add_scaled(factor, x);
        y.store(out + k);
    }
}

/// Modified Gram-Schmidt. A row that depends on earlier ones becomes zero.
HARMONY_HOT void orthonormalize(double* rows, size_t count, size_t size, double* lengths) {
    for (size_t i = 0; i < count; i++) lengths[i] = dot(rows + i * size, rows + i * size, size);
    for (size_t i = 0; i < count; i++) {
        double* row = rows + i * size;
        double length = dot(row, row, size);
        if (length < 1e-4 * lengths[i]) {
            // Cancellation has magnified the rounding errors along earlier rows.
            for (size_t j = 0; j < i; j++) add_row(-dot(rows + j * size, row, size), rows + j * size, row, size);
            length = dot(row, row, size);
        }
        const double scale = length > 1e-26 * lengths[i] && length > 1e-300 ? 1 / std::sqrt(length) : 0;
        for (size_t k = 0; k < size; k++) row[k] *= scale;
        for (size_t j = i + 1; j < count; j++) add_row(-dot(row, rows + j * size, size), row, rows + j * size, size);
    }
}

/// Pivoted Cholesky factorisation. Returns the number of rows written.
HARMONY_HOT size_t factorize(const double* matrix, size_t size, size_t max_rank, double enough, double* rows,
                             double* diagonal) {
    for (size_t k = 0; k < size; k++) diagonal[k] = matrix[k * size + k];
    for (size_t rank = 0;; rank++) {
        size_t pivot = 0;
        double largest = 0, rest = 0;
        for (size_t k = 0; k < size; k++) {
            const double value = diagonal[k] > kNoise * std::abs(matrix[k * size + k]) ? diagonal[k] : 0;
            rest += value;
            pivot = value > largest ? k : pivot;
            largest = std::max(largest, value);
        }
        // Padding is paid for anyway, so the cutoff applies only between whole packs.
        if (rank == max_rank || !(largest > 0) || (rank % kLanes == 0 && rank && rest <= enough)) return rank;
        double* row = rows + rank * size;
        const double scale = 1 / std::sqrt(largest);
        for (size_t k = 0; k < size; k += kLanes) {
            Pack sum, earlier, scaled;
            sum.load(matrix + pivot * size + k);
            for (size_t j = 0; j < rank; j++) {
                earlier.load(rows + j * size + k);
                sum.add_scaled(-rows[j * size + pivot], earlier);
            }
            scaled.set_scaled(scale, sum);
            scaled.store(row + k);
        }
        for (size_t k = 0; k < size; k++) diagonal[k] -= row[k] * row[k];
        diagonal[pivot] = 0;
    }
}

}  // namespace

HARMONY_HOT void multiply(Shape shape, Strided a, const double* b, double* out, size_t out_stride, bool accumulate) {
    for (size_t i = 0; i < shape.rows; i += kLanes) {
        const Strided band{a.data + i * a.row_stride, a.row_stride, a.column_stride};
        double* target = out + i * out_stride;
        size_t j = 0;
        for (; j + 2 * kLanes <= shape.columns; j += 2 * kLanes) {
            multiply_tile<2>(shape, band, b + j, target + j, out_stride, accumulate);
        }
        if (j < shape.columns) multiply_tile<1>(shape, band, b + j, target + j, out_stride, accumulate);
    }
}

HARMONY_HOT void add_scaled(size_t rows, size_t columns, double factor, const double* block, double* out,
                            size_t out_stride) {
    if (out_stride == columns) return add_row(factor, block, out, rows * columns);
    for (size_t i = 0; i < rows; i++) add_row(factor, block + i * columns, out + i * out_stride, columns);
}

double trace(const double* matrix, size_t size) {
    double sum = 0;
    for (size_t k = 0; k < size; k++) sum += matrix[k * size + k];
    return sum;
}

size_t DominantSubspace::find(const double* matrix, size_t size, size_t max_rank, double cutoff) {
    max_rank = std::min(max_rank, size);
    double* rows = rows_.reserve(padded(max_rank) * size);
    double* scratch = diagonal_.reserve(size);
    const double enough = cutoff * trace(matrix, size);
    const size_t rank = factorize(matrix, size, max_rank, enough, rows, scratch);
    const size_t count = std::max(padded(rank), kLanes);
    std::fill(rows + rank * size, rows + count * size, 0.0);
    orthonormalize(rows, rank, size, scratch);
    return count;
}

}  // namespace harmony::tensor
