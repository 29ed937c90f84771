#include "harmony/matching/ensemble.h"

#include <gtest/gtest.h>

#include "harmony/core/models.test.h"

namespace harmony::testing {
namespace {

using List = std::vector<Index>;

/// Detector 0 is likelier to have come from edge 1 than from edge 0, unless edge 2 has happened too.
ModelArrays correlated_edges() {
    ModelBuilder builder(3, 1);
    builder.add_error(0.01, {{{0}, {0}}});
    builder.add_error(0.1, {{{0}}});
    builder.add_error(0.01, {{{1}}});
    builder.add_error(0.03, {{{0}, {0}}, {{1}}});
    builder.add_error(0.1, {{{2}}});
    return builder.arrays();
}

TEST(MatchingModel, ImpliedWeightsAndRoles) {
    const MatchingModel model(correlated_edges());
    EXPECT_EQ(model.implied.offsets, (List{0, 1, 1, 2, 2}));
    EXPECT_EQ(model.implied.values, (List{2, 0}));
    EXPECT_EQ(model.implications[1].weight, quantize(-std::log(0.03 / 0.04)));
    EXPECT_DOUBLE_EQ(model.chances[0].total, 0.01 * 0.97 + 0.03 * 0.99);
    EXPECT_EQ(model.roles, (List{kCarriesObservable, kReweightsCarrier, 0}));
}

TEST(MatchingModel, RefusesAPieceThatIsNoEdge) {
    ModelBuilder builder(3, 0);
    builder.add_error(0.1, {{{0, 1, 2}}});
    EXPECT_THROW(MatchingModel{builder.arrays()}, std::invalid_argument);
}

TEST(Ensemble, TheSecondPassFollowsWhatTheFirstImplies) {
    Ensemble ensemble(correlated_edges(), {}, false);
    const uint8_t alone = 0b001, together = 0b011;
    EXPECT_EQ(ensemble.trace(&alone, {}, kCorrelated).errors, List{1});
    const Trace trace = ensemble.trace(&together, {}, kCorrelated);
    EXPECT_EQ(sorted(row_of(trace.first_edges)), (List{1, 2}));
    EXPECT_EQ(trace.errors, List{3});
}

TEST(Ensemble, AShotsOwnProbabilitiesLastForThatShot) {
    Ensemble ensemble(correlated_edges(), {}, false);
    const uint8_t shot = 0b001;
    const Index error = 0;
    const double erased = 0.5;
    EXPECT_EQ(ensemble.trace(&shot, {&error, &erased, 1}, kCorrelated).errors, List{0});
    EXPECT_EQ(ensemble.trace(&shot, {}, kCorrelated).errors, List{1});
}

}  // namespace
}  // namespace harmony::testing
