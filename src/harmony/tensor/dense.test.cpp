#include "harmony/tensor/dense.h"

#include <gtest/gtest.h>

#include <cmath>

#include "harmony/tensor/small_matrix.h"

namespace harmony::tensor {
namespace {

/// Bit 0 is an observable and bit 1 a detector. Error 0 flips both, and error 1 the detector.
DensePlan one_detector() {
    return {1,
            {{Instruction::kOpen, 0, 0, 0},
             {Instruction::kOpen, 0, 0, 0},
             {Instruction::kError, 0b11, 0, 0},
             {Instruction::kError, 0b10, 1, 0},
             {Instruction::kClose, 1, 0, 0}},
            {0.2, 0.1}};
}

TEST(Dense, GivesTheLikelihoodOfEachClass) {
    const uint8_t silent = 0, fired = 1;
    const double expected[] = {0.8 * 0.9, 0.2 * 0.1, 0.8 * 0.1, 0.2 * 0.9};
    for (bool side_by_side : {false, true}) {
        double likelihoods[4], log_scales[2];
        contract_dense(one_detector(), {{&silent}, {&fired}}, side_by_side, likelihoods, log_scales, [] {});
        for (int k = 0; k < 4; k++) EXPECT_NEAR(likelihoods[k] * std::exp(log_scales[k / 2]), expected[k], 1e-12);
    }
}

TEST(Dense, RefusesAPlanThatLeavesItsArray) {
    DensePlan plan = one_detector();
    plan.instructions[2].bits = 0b100;
    EXPECT_THROW(plan.validate(), std::invalid_argument);
}

TEST(SmallMatrix, MultipliesATransposedOperand) {
    constexpr size_t kRows = 8, kInner = 4, kColumns = 12;
    std::vector<double> a(kInner * kRows), b(kInner * kColumns), product(kRows * kColumns);
    for (size_t k = 0; k < a.size(); k++) a[k] = static_cast<double>(k % 7);
    for (size_t k = 0; k < b.size(); k++) b[k] = static_cast<double>(k % 5) - 2;
    multiply({kRows, kInner, kColumns}, transposed(a.data(), kRows), b.data(), product.data(), kColumns);
    for (size_t entry = 0; entry < product.size(); entry++) {
        double sum = 0;
        for (size_t k = 0; k < kInner; k++) sum += a[k * kRows + entry / kColumns] * b[k * kColumns + entry % kColumns];
        EXPECT_EQ(product[entry], sum);
    }
}

}  // namespace
}  // namespace harmony::tensor
