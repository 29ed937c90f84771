#include "harmony/core/model.h"

#include <gtest/gtest.h>

#include <functional>

#include "harmony/core/lifting.h"
#include "harmony/core/models.test.h"
#include "harmony/core/perturbations.h"

namespace harmony::testing {
namespace {

using List = std::vector<Index>;

TEST(ModelBuilder, MergesErrorsWithTheSameEffect) {
    ModelBuilder builder(3, 1);
    EXPECT_EQ(builder.add_error(0.1, {{{2, 0}, {0}}}), 0);
    EXPECT_EQ(builder.add_error(0.3, {{{1}}}), 1);
    EXPECT_EQ(builder.add_error(0.2, {{{0, 1}, {0}}, {{1, 2}}}), 0);
    const ModelArrays& arrays = builder.arrays();
    EXPECT_DOUBLE_EQ(arrays.probabilities[0], 0.1 * 0.8 + 0.2 * 0.9);
    EXPECT_EQ(arrays.decomposition_errors, (List{0, 1, 0}));
    EXPECT_EQ(arrays.decomposition_probabilities, (std::vector<double>{0.1, 0.3, 0.2}));
}

TEST(ModelBuilder, RefusesABadErrorAndKeepsNothingOfIt) {
    ModelBuilder builder(2, 1);
    for (double p : {0.0, 0.6, std::nan("")}) EXPECT_THROW(builder.add_error(p, {{{0}}}), std::invalid_argument);
    EXPECT_THROW(builder.add_error(0.1, {{{2}}}), std::invalid_argument);
    EXPECT_THROW(builder.add_error(0.1, {{{0}, {-1}}}), std::invalid_argument);
    EXPECT_THROW(builder.add_error(0.1, {{{0}}, {{}, {0}}}), std::invalid_argument);
    EXPECT_EQ(builder.arrays().errors.size(), 0);
}

TEST(Model, APieceThatNeverOccursAloneGetsAStandInHeavierThanTwoErrors) {
    ModelBuilder builder(2, 1);
    builder.add_error(0.1, {{{0}}});
    builder.add_error(0.01, {{{0}}, {{1}, {0}}});
    const Model model(builder.arrays());
    EXPECT_EQ(model.piece_errors, (List{0, 2}));
    EXPECT_NEAR(model.errors.weights[0], std::log(9), 1e-7);
    EXPECT_GT(model.errors.weights[2], 2 * std::log(99));
    EXPECT_EQ(model.errors.labels[2], label_of(0));
}

TEST(Model, RefusesArraysThatDisagree) {
    const std::function<void(ModelArrays&)> damages[] = {
        [](ModelArrays& arrays) { arrays.num_detectors--; },
        [](ModelArrays& arrays) { arrays.num_observables = 0; },
        [](ModelArrays& arrays) { arrays.probabilities[1] = std::nan(""); },
        [](ModelArrays& arrays) { arrays.probabilities.pop_back(); },
        [](ModelArrays& arrays) { arrays.decomposition_errors[0] = 1; },
        [](ModelArrays& arrays) { arrays.decompositions.values[0] = 99; },
        [](ModelArrays& arrays) { arrays.pieces.detectors.offsets[1] = 99; },
        [](ModelArrays& arrays) { arrays.pieces.observables.offsets.clear(); },
    };
    for (const auto& damage : damages) {
        ModelArrays arrays = two_grids(2, 2, 0.1);
        damage(arrays);
        EXPECT_THROW(Model{arrays}, std::invalid_argument) << "damage " << &damage - damages;
    }
}

TEST(Lifter, ChoosesTheLightestCoverAndNotTheGreedyOne) {
    ModelBuilder builder(4, 0);
    for (Index detector = 0; detector < 4; detector++) builder.add_error(0.01, {{{detector}}});
    const Index left = builder.add_error(0.01, {{{0}}, {{1}}}), right = builder.add_error(0.01, {{{2}}, {{3}}});
    const Index middle = builder.add_error(0.05, {{{1}}, {{2}}});
    const Model model(builder.arrays());
    ErrorWeights weights(model.errors);
    Lifter lifter(model, weights);
    List errors;
    EXPECT_NEAR(lifter.lift({0, 1, 2, 3}, errors), 2 * std::log(99), 1e-6);
    EXPECT_EQ(sorted(row_of(errors)), (List{left, right}));
    weights.set(left, 20);
    lifter.lift({0, 1, 2, 3}, errors);
    EXPECT_EQ(sorted(row_of(errors)), (List{0, 3, middle}));
}

TEST(Rows, TransposesAndCancels) {
    const Rows rows{{0, 2, 2, 3}, {0, 2, 2}};
    EXPECT_EQ(rows.transposed(3).offsets, (List{0, 1, 1, 3}));
    EXPECT_EQ(rows.transposed(3).values, (List{0, 0, 2}));
    List items{1, 2, 0, 2, 1, 1};
    std::vector<uint8_t> flags(3);
    cancel_pairs(items, 0, flags);
    EXPECT_EQ(items, (List{1, 0}));
    EXPECT_EQ(flags, std::vector<uint8_t>(3));
}

TEST(Bits, PaddingIsNotRead) {
    const uint8_t packed[] = {0x81, 0, 0, 0, 0, 0, 0, 0x80, 0xFF};
    List bits;
    for_each_set_bit(packed, 66, [&](Index bit) { bits.push_back(bit); });
    EXPECT_EQ(bits, (List{0, 7, 63, 64, 65}));
}

TEST(Perturbations, QuantilesAreThoseOfTheTables) {
    EXPECT_NEAR(normal_quantile(0.975), 1.959963985, 1e-8);
    EXPECT_NEAR(normal_quantile(1e-5), -4.264890794, 1e-8);
}

}  // namespace
}  // namespace harmony::testing
