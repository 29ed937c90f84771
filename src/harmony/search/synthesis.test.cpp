#include "harmony/search/synthesis.h"

#include <gtest/gtest.h>

#include "harmony/core/models.test.h"
#include "harmony/search/degeneracy.h"
#include "harmony/search/pool_sum.h"
#include "harmony/search/posterior.h"

namespace harmony::testing {
namespace {

using List = std::vector<Index>;

/// In each block, one error (3k) and two others (3k + 1, 3k + 2) explain the same events. The last block flips the
/// observable.
ModelArrays blocks() {
    ModelBuilder builder(6, 1);
    for (Index k = 0; k < 3; k++) {
        builder.add_error(0.1, {{{2 * k, 2 * k + 1}}});
        builder.add_error(0.2, {{{2 * k}}});
        builder.add_error(0.2, {{{2 * k + 1}, k == 2 ? List{0} : List{}}});
    }
    return builder.arrays();
}
constexpr double kOddsOfTwo = (1 / 16.0) / (1 / 9.0);

TEST(Synthesis, EachClassTakesTheBestPartOfEverySolution) {
    const Model model(blocks());
    const ErrorWeights weights(model.errors);
    Synthesis synthesis(model, weights);
    synthesis.absorb({0, 4, 5, 6});
    EXPECT_EQ(synthesis.gap(), HUGE_VAL);
    synthesis.absorb({1, 2, 3, 7, 8});
    ASSERT_EQ(synthesis.classes().size(), 2u);
    EXPECT_EQ(sorted(row_of(synthesis.classes()[0].errors)), (List{0, 3, 6}));
    EXPECT_EQ(sorted(row_of(synthesis.classes()[1].errors)), (List{0, 3, 7, 8}));
    EXPECT_NEAR(synthesis.gap(), -std::log(kOddsOfTwo), 1e-6);
    EXPECT_EQ(sorted(synthesis.logical_cycles()[0]), (List{6, 7, 8}));
    EXPECT_EQ(synthesis.cycles().rows().size(), 2);
}

TEST(Degeneracy, ShortCyclesThatShareNothingMultiply) {
    const Model model(blocks());
    const ErrorWeights weights(model.errors);
    const Rows no_neighbours{List(7), {}};
    CycleSet cycles;
    std::vector<uint8_t> near(6);
    const Solution solution{{0, 3, 6}};
    ShortCycles(model.errors, no_neighbours).collect(solution.errors, solution.errors, weights, near, cycles);
    EXPECT_EQ(cycles.rows().size(), 2);
    EXPECT_NEAR(Degeneracy(model.errors, weights).log_factor(solution, cycles.rows()), 2 * std::log1p(kOddsOfTwo),
                1e-6);
}

TEST(PoolSum, AgreesWithTheSumOverEverySetOfErrors) {
    Random random(0);
    ModelBuilder builder(6, 1);
    for (const Piece& edge : grid_edges(2, 3, 0, {0})) builder.add_error(random.between(0.05, 0.2), {edge});
    const Model model(builder.arrays());
    const ErrorWeights weights(model.errors);
    // The top row, which is a logical cycle, and then the rest.
    const List pool{0, 1, 3, 5, 2, 4, 6, 7, 8, 9, 10};
    std::vector<uint8_t> in_best(pool.size());
    in_best[3] = 1;
    PoolSum sum(model.errors, weights);
    ASSERT_TRUE(sum.sum(pool, 4, in_best, 1000));
    const std::vector<double> joint = joint_probabilities(builder.arrays());
    const size_t syndrome = mask_of(model.errors.detectors[3]) << 1;
    EXPECT_NEAR(sum.odds(label_of(0)) / sum.odds(0) / (joint[syndrome | 1] / joint[syndrome]), 1, 1e-3);
}

TEST(Posterior, IndependentAmbiguitiesConvolve) {
    ModelBuilder builder(3, 2);
    for (Index k = 0; k < 3; k++) builder.add_error(0.1, {{{k}, {k / 2}}});
    const Model model(builder.arrays());
    Posterior posterior(model.errors);
    const double chances[] = {0.2, 0.7, 0.1};
    for (Index error = 0; error < 3; error++) {
        posterior.begin_ambiguity();
        posterior.add_outcome({&error, &error + 1}, std::log(chances[error] / (1 - chances[error])));
    }
    uint8_t prediction;
    posterior.predict(&prediction);
    EXPECT_EQ(prediction, 0b01);
    EXPECT_EQ(posterior.likeliest_solution(), List{1});
    const double first = 0.2 * 0.3 + 0.8 * 0.7;
    EXPECT_NEAR(posterior.probability(&prediction), first * 0.9, 1e-12);
    double each[2];
    posterior.observable_probabilities(&prediction, each);
    EXPECT_NEAR(each[0], first, 1e-12);
    EXPECT_NEAR(each[1], 0.9, 1e-12);
}

}  // namespace
}  // namespace harmony::testing
