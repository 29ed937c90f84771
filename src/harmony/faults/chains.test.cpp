#include "harmony/faults/chains.h"

#include <gtest/gtest.h>

#include <cmath>
#include <stdexcept>

namespace harmony::faults {
namespace {

Rows rows_of(const std::vector<std::vector<Index>>& lists) {
    Rows rows;
    for (const auto& list : lists) rows.add_row(row_of(list));
    return rows;
}

/// Any two of the faults add up to the third. Faults 0 and 1 flip the observable.
Noise triangle(std::vector<Index> channels = {kNone, kNone, kNone}) {
    return Noise({0.2, 0.5, 0.1}, rows_of({{0}, {1}, {0, 1}}), rows_of({{0}, {0}, {}}), std::move(channels), 2, 1);
}

TEST(Noise, RefusesInconsistentTables) {
    EXPECT_THROW(Noise({0.1}, rows_of({{2}}), rows_of({{}}), {kNone}, 2, 0), std::invalid_argument);
    EXPECT_THROW(Noise({0.0}, rows_of({{0}}), rows_of({{}}), {kNone}, 2, 0), std::invalid_argument);
    EXPECT_THROW(Noise({0.1, 0.1}, rows_of({{0}, {0}}), rows_of({{}, {}}), {kNone, kNone}, 1, 0),
                 std::invalid_argument);
}

TEST(Noise, OnlyTheFirstFaultOfAChannelActs) {
    FaultList acting;
    triangle({7, 7, kNone}).select_acting(row_of({1, 2, 0, 2, 1}), acting);
    EXPECT_EQ(acting, (FaultList{2, 2, 1}));
}

TEST(Chains, ReachTheMeanLengthOfTheFailingLists) {
    const Noise noise = triangle();
    const Judge flips_observable = [](const Shots& shots) { return shots.flips; };
    std::vector<Step> steps;
    for (int k = 0; k < 30'000; k++) steps.push_back({2.0, static_cast<Move>(k % kNumMoves), 0.5, 2});
    std::vector<Chain> chains;
    for (uint64_t seed = 0; seed < 8; seed++) chains.push_back({{0}, Random(seed)});
    Regrouper regrouper(noise);
    run_chains(noise, regrouper, steps, flips_observable, chains);

    double mean = 0;
    for (const Chain& chain : chains) mean += static_cast<double>(chain.summed_lengths) / 30'000 / 8;
    // Faults 0 and 1 fire an odd number of times together, and fault 2 is free.
    EXPECT_NEAR(mean, 1.4 / std::tanh(1.4) + 0.2, 0.02);
}

TEST(Chains, DoNotDependOnTheirCompany) {
    const Noise noise = triangle();
    const Judge flips_observable = [](const Shots& shots) { return shots.flips; };
    const std::vector<Step> steps(50, {1.0, Move::kRefresh, 0.5, 1});
    std::vector<Chain> both{{{0}, Random(1)}, {{1}, Random(2)}}, alone{both[1]};
    Regrouper regrouper(noise);
    run_chains(noise, regrouper, steps, flips_observable, both);
    run_chains(noise, regrouper, steps, flips_observable, alone);
    EXPECT_EQ(both[1].list, alone[0].list);
    EXPECT_EQ(both[1].summed_lengths, alone[0].summed_lengths);
}

}  // namespace
}  // namespace harmony::faults
