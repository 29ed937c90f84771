// Estimates how much likelier a logical class is than its best solution alone.
#pragma once

#include <cstdint>
#include <vector>

#include "matching/native/model.h"
#include "search/native/synthesis.h"

namespace harmony {

class Degeneracy {
  public:
    explicit Degeneracy(const Model& model);

    /// The logarithm of that factor, from the other solutions that these cycles lead to.
    double log_factor(const Solution& solution, const Rows& cycles);

  private:
    const Model& model_;
    /// For each error, its place in the solution. All kNone between calls.
    std::vector<Index> place_;
};

}  // namespace harmony
