#include "harmony/belief/replacements.h"

#include <gtest/gtest.h>

#include <map>

#include "harmony/belief/belief_tables.h"
#include "harmony/belief/small_clusters.h"
#include "harmony/core/models.test.h"
#include "harmony/search/few_errors.h"

namespace harmony::testing {
namespace {

struct Sum {
    size_t events = 0;
    Label label = 0;
    float weight = 0;
};

Sum sum_of(const BeliefTables& tables, Row pieces) {
    Sum sum;
    for (Index piece : pieces) {
        sum.events ^= mask_of(tables.graph.detectors[piece]);
        sum.label ^= tables.graph.labels[piece];
        sum.weight += tables.marginal_weights[piece];
    }
    return sum;
}

/// By class, the least weight of up to so many pieces that flip these events.
std::map<Label, float> lightest_sets(const BeliefTables& tables, size_t events, size_t most_pieces) {
    std::map<Label, float> lightest;
    for (size_t mask = 0; mask < size_t{1} << tables.graph.num_pieces(); mask++) {
        std::vector<Index> pieces;
        for (Index piece = 0; piece < tables.graph.num_pieces(); piece++) {
            if (mask >> piece & 1) pieces.push_back(piece);
        }
        const Sum sum = sum_of(tables, row_of(pieces));
        if (sum.events != events || pieces.size() > most_pieces) continue;
        float& known = lightest.try_emplace(sum.label, HUGE_VALF).first->second;
        known = std::min(known, sum.weight);
    }
    return lightest;
}

TEST(Replacements, FindTheLightestSetAndOnlyTrueOnes) {
    int lighter = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        const BeliefTables tables(hypergraph(7, 13, seed), {}, {});
        const std::vector<Index> given{0, 2, 3, 5};
        const Sum own = sum_of(tables, row_of(given));
        if (own.events == 0) continue;
        Replacements replacements(tables.graph, tables.lookup);
        float least = 0, exact = 0;
        const auto weight_of = [&](Index piece) { return tables.marginal_weights[piece]; };
        for (const auto& found : replacements.find(row_of(given), weight_of, {3, 3, 100000})) {
            const Sum sum = sum_of(tables, row_of(found.pieces));
            EXPECT_EQ(sum.events, own.events);
            EXPECT_EQ(sum.label ^ own.label, found.label);
            EXPECT_NEAR(sum.weight - own.weight, found.change, 1e-2);
            least = std::min(least, found.change);
        }
        for (const auto& each : lightest_sets(tables, own.events, 3)) exact = std::min(exact, each.second - own.weight);
        EXPECT_NEAR(least, exact, 1e-2) << "seed " << seed;
        lighter += exact < -1;
    }
    EXPECT_GT(lighter, 50);
}

TEST(SmallClusters, FindATieOfTwoPiecesWithinALargeSolution) {
    // The first four make a logical cycle. The others are a chain that joins them to one large cluster.
    ModelBuilder builder(40, 1);
    for (const Piece& piece : {Piece{{0, 1}, {0}}, Piece{{2, 3}}, Piece{{1, 2}}, Piece{{0, 3}}})
        builder.add_error(0.01, {piece});
    for (Index detector = 3; detector < 39; detector++) builder.add_error(0.01, {Piece{{detector, detector + 1}}});
    const BeliefTables tables(builder.arrays(), {}, {});
    std::vector<Index> solution;
    for (Index piece = 0; piece < tables.graph.num_pieces(); piece++) {
        const Row own = tables.graph.detectors[piece];
        if (own.first[0] % 2 == 0 && own.first[1] == own.first[0] + 1) solution.push_back(piece);
    }
    Replacements replacements(tables.graph, tables.lookup);
    SmallClusters clusters(tables, replacements);
    clusters.search(solution, [](Index) { return 1.0f; }, 0.5f, true);
    ASSERT_EQ(clusters.alternatives().size(), 1u);
    EXPECT_EQ(clusters.cycles()[0].size(), 4);
    EXPECT_EQ(clusters.alternatives()[0].label, label_of(0));
}

TEST(FewErrors, AreTheLightestOfEachClass) {
    int classes = 0;
    for (uint64_t seed = 0; seed < 100; seed++) {
        const BeliefTables tables(hypergraph(5, 13, seed), {}, {});
        const std::vector<Index> faults{1, 4};
        const size_t mask = sum_of(tables, row_of(faults)).events;
        uint8_t events = 0;
        for (Index place = 0; place < 5; place++) {
            if (mask >> place & 1) flip_bit(&events, tables.detector_at[place]);
        }
        if (events == 0) continue;
        const ErrorIndex index(tables.model().errors);
        const ErrorWeights weights(tables.model().errors);
        FewErrors few(tables, index, weights);
        Findings findings;
        few.explain(&events, 0, findings);
        const std::vector<Solution>& found = few.explanations();
        const std::map<Label, float> exact = lightest_sets(tables, mask, 2);
        ASSERT_EQ(found.size(), exact.size()) << "seed " << seed;
        for (const Solution& each : found) EXPECT_NEAR(each.weight, exact.at(each.label), 1e-3);
        classes += static_cast<int>(found.size());
    }
    EXPECT_GT(classes, 130);
}

}  // namespace
}  // namespace harmony::testing
