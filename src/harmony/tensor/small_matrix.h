// Linear algebra on matrices too small to repay a BLAS call. Rows and columns come in multiples of kLanes.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/buffer.h"
#include "harmony/tensor/pack.h"

namespace harmony::tensor {

using Buffer = AlignedBuffer<double>;

/// The left operand of a product. Its strides are free, so transposing costs nothing.
struct Strided {
    const double* data;
    size_t row_stride;
    size_t column_stride;
};

inline Strided plain(const double* data, size_t stride) { return {data, stride, 1}; }
inline Strided transposed(const double* data, size_t stride) { return {data, 1, stride}; }

struct Shape {
    size_t rows;
    size_t inner;
    size_t columns;
};

/// out = a b, or out += a b. `b` is contiguous.
void multiply(Shape shape, Strided a, const double* b, double* out, size_t out_stride, bool accumulate = false);

/// out += factor * block. `block` is contiguous.
void add_scaled(size_t rows, size_t columns, double factor, const double* block, double* out, size_t out_stride);

double trace(const double* matrix, size_t size);

/// Finds orthonormal rows that span nearly all of a positive semidefinite matrix.
class DominantSubspace {
  public:
    /// Returns the number of rows, padded with zero rows. At most `max_rank` are non-zero, and fewer if they
    /// leave out no more than `cutoff` of the trace.
    size_t find(const double* matrix, size_t size, size_t max_rank, double cutoff);
    const double* rows() const { return rows_.data(); }

  private:
    Buffer rows_, diagonal_;
};

}  // namespace harmony::tensor
