// The exact sweep: a dense array over the parities of the open detectors and the observables.
#pragma once

#include <vector>

#include "harmony/tensor/shot.h"

namespace harmony::tensor {

/// The fields are the columns of `DensePlan.instructions`.
struct Instruction {
    /// kHandOver applies an error between a detector and a new node, closes the first and gives its bit to the second.
    enum Kind : int32_t { kOpen, kError, kClose, kHandOver };
    int32_t kind;
    int32_t bits;  ///< The index bits that kError flips, or the position of the bit to close. kOpen adds a top bit.
    int32_t error;
    int32_t detector;
};

struct DensePlan {
    size_t num_detectors;
    std::vector<Instruction> instructions;
    std::vector<double> probabilities;

    struct Widths {
        size_t peak, last;
    };
    /// Throws unless every index is in range throughout.
    Widths validate() const;
};

/// Writes, for each shot, a row of class likelihoods and the logarithm of their scale. Shots run side by side if
/// `side_by_side`, which takes four times the memory and gives the same numbers.
void contract_dense(const DensePlan& plan, const std::vector<Shot>& shots, bool side_by_side, double* likelihoods,
                    double* log_scales, const Poll& poll);

}  // namespace harmony::tensor
