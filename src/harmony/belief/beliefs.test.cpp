#include "harmony/belief/beliefs.h"

#include <gtest/gtest.h>

#include "harmony/belief/belief_tables.h"
#include "harmony/belief/exchange.h"
#include "harmony/core/models.test.h"

namespace harmony::testing {
namespace {

Propagation unperturbed(const std::vector<float>& odds) {
    static const std::vector<float> ones(kWideLanes, 1), zeros(kWideLanes);
    Propagation propagation{odds.data(), {ones.data(), 0, 0, 0}, {zeros.data(), 0, 0, 0}, {}, 0};
    propagation.power.fill(1);
    return propagation;
}

TEST(VectorSets, ARMHasNeon) {
#if defined(__aarch64__)
    EXPECT_EQ(available_vector_sets().back(), VectorSet::kNeon);
    EXPECT_NE(kernel_for(VectorSet::kNeon, kLanes), kernel_for(VectorSet::kPlain, kLanes));
#else
    GTEST_SKIP() << "this is no ARM processor";
#endif
}

TEST(Beliefs, EveryVectorSetGivesTheBitsOfThePlainPath) {
    const ModelArrays arrays = two_grids(6, 6, 0.02);
    const BeliefTables tables(arrays, {sectors_of_two_grids(arrays)}, {});
    const PieceGraph& graph = tables.graph;
    // Lane k of the wide vectors does what lane k % 8 of the others does.
    std::vector<float> factors, shifts;
    for (size_t k = 0; k < 64 * kWideLanes; k++) {
        factors.push_back(tables.error_factors[k / kWideLanes * kLanes + k % kLanes]);
        shifts.push_back(tables.piece_shifts[k / kWideLanes * kLanes + k % kLanes]);
    }
    auto run = [&](Beliefs& beliefs, int lanes) {
        Propagation propagation{tables.odds.data(),
                                {factors.data(), 0, kWideLanes, factors.size() - 1},
                                {shifts.data(), 0, kWideLanes, shifts.size() - 1},
                                {},
                                7};
        beliefs.begin(graph, lanes);
        for (int lane = 0; lane < lanes; lane++) {
            Random random(lane % kLanes);
            propagation.power[lane] = static_cast<float>(random.between(0.5, 1));
            for (int k = 0; k < lane % kLanes * 3; k++) beliefs.add_event(random.below(graph.num_detectors()), lane);
        }
        beliefs.propagate(propagation);
    };
    Beliefs plain(VectorSet::kPlain);
    run(plain, kLanes);
    EXPECT_NE(plain.ranked(0, 7).size(), plain.ranked(0, 0).size());
    for (VectorSet vectors : available_vector_sets()) {
        for (int lanes : {kLanes, most_lanes(vectors)}) {
            Beliefs beliefs(vectors);
            run(beliefs, lanes);
            for (int lane = 0; lane < lanes; lane++) {
                for (Index piece = 0; piece < graph.num_pieces(); piece++) {
                    ASSERT_EQ(beliefs.log_odds(piece, lane), plain.log_odds(piece, lane % kLanes));
                    ASSERT_EQ(beliefs.prior(piece, lane), plain.prior(piece, lane % kLanes));
                }
                for (int sector : {0, 1}) ASSERT_EQ(beliefs.ranked(sector, lane), plain.ranked(sector, lane % kLanes));
            }
        }
    }
}

TEST(Beliefs, AreCloseToExactOnATree) {
    ModelBuilder builder(2, 0);
    const std::vector<float> odds{0.1f, 0.2f, 0.05f};
    for (const Piece& piece : {Piece{{0}}, Piece{{0, 1}}, Piece{{1}}}) builder.add_error(0.1, {piece});
    const BeliefTables tables(builder.arrays(), {}, {});
    Beliefs beliefs(available_vector_sets().back());
    beliefs.begin(tables.graph, kLanes);
    beliefs.add_event(0, 1);
    beliefs.propagate(unperturbed(odds));
    // The logarithms are piecewise linear.
    EXPECT_NEAR(beliefs.log_odds(0, 0), std::log(0.1 * 0.2 * 0.05), 0.3);
    EXPECT_NEAR(beliefs.log_odds(0, 1), std::log(0.1 / (0.2 * 0.05)), 0.3);
    EXPECT_NEAR(beliefs.log_odds(2, 1), std::log(0.2 * 0.05 / 0.1), 0.3);
}

TEST(Exchange, KeepsTheEventsOfTheEliminationAndLightensItsSolution) {
    int lightened = 0;
    for (uint64_t seed = 0; seed < 40; seed++) {
        // Wide enough for several blocks of bits.
        const Index size = seed % 4 == 0 ? 600 : 20;
        const ModelArrays arrays = hypergraph(size, 3 * size, seed);
        const BeliefTables tables(arrays, {}, {});
        const std::vector<uint8_t> shot = sample(arrays, 1, seed);
        Beliefs beliefs(available_vector_sets().back());
        beliefs.begin(tables.graph, kLanes);
        std::vector<Index> events;
        for_each_set_bit(shot.data(), size, [&](Index detector) { events.push_back(tables.places[detector]); });
        for (Index event : events) beliefs.add_event(event, 0);
        beliefs.propagate(unperturbed(tables.odds));

        Exchange exchange;
        Elimination().solve(beliefs, 0, 0, events, exchange.candidates, [] {});
        exchange.begin(tables.graph);
        Random random(seed);
        for (float& weight : exchange.weights) weight = static_cast<float>(random.between(1, 5));
        auto checked_weight = [&] {
            std::vector<Index> errors;
            exchange.for_each_chosen_piece([&](Index piece) { errors.push_back(tables.graph.alone_errors[piece]); });
            EXPECT_EQ(flipped_by(arrays.errors.detectors, row_of(errors), size), shot) << "seed " << seed;
            double weight = 0;
            for (Index candidate : exchange.candidates.solution) weight += exchange.weights[candidate];
            return weight;
        };
        const double before = checked_weight();
        exchange.descend(false);
        EXPECT_LE(checked_weight(), before + 1e-3);
        lightened += checked_weight() < before - 1e-3;
    }
    EXPECT_GT(lightened, 10);
}

TEST(BeliefTables, RefuseALayoutThatDoesNotFit) {
    const ModelArrays arrays = two_grids(2, 2, 0.1);
    EXPECT_THROW(belief_members(arrays), std::invalid_argument);
    EXPECT_THROW(belief_members(arrays, {{0, 1, 0, 0, 1, 1, 1, 1}}), std::invalid_argument);
    EXPECT_THROW(belief_members(arrays, {{0, 0, 0, 0, 2, 2, 2, 2}}), std::invalid_argument);
    EXPECT_THROW(belief_members(arrays, {sectors_of_two_grids(arrays), {0, 1, 2, 3, 4, 5, 6, 6}}),
                 std::invalid_argument);
}

}  // namespace
}  // namespace harmony::testing
