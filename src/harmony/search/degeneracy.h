// Estimates how much likelier a logical class is than its best solution alone.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/search/synthesis.h"

namespace harmony {

class Degeneracy {
  public:
    Degeneracy(const ErrorTable& errors, const ErrorWeights& weights);

    /// The logarithm of that factor, from the other solutions that these cycles lead to.
    double log_factor(const Solution& solution, const Rows& cycles);

  private:
    const Rows& without_free_errors(const Rows& cycles);

    const ErrorWeights& weights_;
    /// For each error, its place in the solution. All kNone between calls.
    std::vector<Index> place_;
    CycleSet paid_cycles_;
    std::vector<Index> paid_errors_;
};

}  // namespace harmony
