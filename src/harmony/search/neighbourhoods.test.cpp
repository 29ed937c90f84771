#include "harmony/search/neighbourhoods.h"

#include <gtest/gtest.h>

#include "harmony/core/models.test.h"
#include "harmony/search/adjacency.h"

namespace harmony::testing {
namespace {

using List = std::vector<Index>;

/// Error k joins detectors k and k + 1. The ambiguities are at errors 10 and 20.
class OnAChain : public ::testing::Test {
  protected:
    static ModelArrays chain() {
        ModelBuilder builder(41, 0);
        for (Index k = 0; k < 40; k++) builder.add_error(0.1, {{{k, k + 1}}});
        return builder.arrays();
    }
    void find(Index radius, Index steps, Index size = 0) {
        found.find({0, 10, 12, 14, 17, 22, 39}, Rows{{0, 1, 2}, {10, 20}}, {0, 1}, {radius, size}, steps);
    }

    const Model model{chain()};
    const Rows adjacent = adjacent_detectors(model.errors, std::vector<uint8_t>(41));
    Neighbourhoods found{model.pieces, adjacent};
};

TEST_F(OnAChain, StepsGoFromErrorToAdjacentError) {
    find(0, 1);
    ASSERT_EQ(found.size(), 2);
    EXPECT_EQ(sorted(found[0].pieces), (List{10, 12}));
    EXPECT_EQ(sorted(found[1].pieces), List{22});
    find(0, 9);
    EXPECT_EQ(sorted(found[0].pieces), (List{10, 12, 14}));
    EXPECT_TRUE(found.touch(row_of({11})));
    EXPECT_FALSE(found.touch(row_of({12, 17})));
}

TEST_F(OnAChain, ARadiusTakesEveryDetectorAndNeighbourhoodsThatMeetAreOne) {
    find(2, 0);
    ASSERT_EQ(found.size(), 2);
    EXPECT_EQ(sorted(found[1].detectors), (List{18, 19, 20, 21, 22, 23}));
    EXPECT_EQ(sorted(found[1].pieces), (List{17, 22}));
    find(5, 0);
    ASSERT_EQ(found.size(), 1);
    EXPECT_FALSE(found[0].is_everything);
    EXPECT_EQ(sorted(found[0].ambiguities), (List{0, 1}));
    EXPECT_EQ(sorted(found[0].pieces), (List{10, 12, 14, 17, 22}));
}

TEST_F(OnAChain, MostOfTheModelIsAllOfIt) {
    for (Ball ball : {Ball{10, 0}, Ball{1, 40}}) {
        find(ball.radius, 0, ball.size);
        ASSERT_EQ(found.size(), 1);
        EXPECT_TRUE(found[0].is_everything);
        EXPECT_EQ(found[0].pieces.size(), 7);
    }
    find(0, 0);
    EXPECT_EQ(sorted(found[0].pieces), List{10});
}

TEST_F(OnAChain, AHubIsAdjacentToNothing) {
    std::vector<uint8_t> hubs(41);
    hubs[5] = 1;
    const Rows rows = adjacent_detectors(model.errors, hubs);
    EXPECT_EQ(rows[5].size(), 0);
    EXPECT_EQ(sorted(rows[6]), (List{6, 7}));
}

}  // namespace
}  // namespace harmony::testing
