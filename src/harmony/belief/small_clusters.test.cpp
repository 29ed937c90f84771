#include "harmony/belief/small_clusters.h"

#include <gtest/gtest.h>

#include <map>

#include "harmony/belief/belief_tables.h"
#include "harmony/core/models.test.h"

namespace harmony::testing {
namespace {

TEST(SmallClusters, FindTheLightestSolutionAndOnlyTrueAlternatives) {
    constexpr float kMargin = 3;
    int lighter = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        const BeliefTables tables(hypergraph(7, 13, seed), {}, {});
        const PieceGraph& graph = tables.graph;
        const SmallClusters::WeightOf weight_of = [&](Index piece) { return tables.marginal_weights[piece]; };
        const std::vector<Index> solution{0, 2, 3, 5};
        auto sum = [&](Row pieces) {
            std::tuple<size_t, Label, float> total{};
            auto& [events, label, weight] = total;
            for (Index piece : pieces)
                events ^= mask_of(graph.detectors[piece]), label ^= graph.labels[piece], weight += weight_of(piece);
            return total;
        };
        const auto [events, own_label, own_weight] = sum(row_of(solution));
        if (events == 0) continue;

        // By the label of the change, the least change in weight.
        std::map<Label, float> exact, found{{0, 0.0f}};
        float least = 0;
        for (size_t mask = 0; mask < size_t{1} << graph.num_pieces(); mask++) {
            std::vector<Index> pieces;
            for (Index piece = 0; piece < graph.num_pieces(); piece++) {
                if (mask >> piece & 1) pieces.push_back(piece);
            }
            const auto [flipped, label, weight] = sum(row_of(pieces));
            if (flipped != events) continue;
            float& known = exact.try_emplace(label ^ own_label, HUGE_VALF).first->second;
            least = std::min(least, known = std::min(known, weight - own_weight));
        }

        SmallClusters clusters(graph, tables.lookup);
        clusters.search(solution, weight_of, kMargin);
        for (Index k = 0; k < clusters.cycles().size(); k++) {
            const auto [change, label] = clusters.alternatives()[k];
            EXPECT_EQ(std::get<0>(sum(clusters.cycles()[k])), 0u);
            EXPECT_EQ(std::get<1>(sum(clusters.cycles()[k])), label);
            EXPECT_GT(change, exact.at(label) - 1e-2);
            found[label] = change;
        }
        for (const auto& [label, change] : exact) {
            if (change > least + 1e-2) continue;
            ASSERT_EQ(found.count(label), 1u) << "seed " << seed;
            EXPECT_NEAR(found[label], change, 1e-2) << "seed " << seed;
        }
        lighter += least < -1;
    }
    EXPECT_GT(lighter, 50);
}

}  // namespace
}  // namespace harmony::testing
