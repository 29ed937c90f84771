#include "harmony/matching/matcher.h"

#include <gtest/gtest.h>

#include "harmony/core/models.test.h"

namespace harmony::testing {
namespace {

TEST(Matcher, FindsTheLightestEdgesForEverySyndrome) {
    constexpr Index kNodes = 8;
    int possible = 0, impossible = 0;
    for (uint64_t seed = 0; seed < 30; seed++) {
        Random random(seed);
        Rows ends;
        while (ends.size() < 13) {
            const Index a = random.below(kNodes), b = random.below(kNodes);
            if (a == b && seed % 2 == 0) continue;
            ends.add_row(row_of(a == b ? std::vector<Index>{a} : std::vector<Index>{a, b}));
        }
        const Graph graph(kNodes, ends);
        std::vector<Weight> weights(graph.edge_of_arc.size());
        std::vector<Time> lightest(1 << kNodes, kNever / 2);
        lightest[0] = 0;
        for (Index edge = 0; edge < ends.size(); edge++) {
            const Weight weight = 2 * random.below(seed % 3 == 0 ? 3 : 1000);
            for (Index arc : graph.edges[edge].arcs) weights[arc] = weight;
            const std::vector<Time> before = lightest;
            for (size_t k = 0; k < before.size(); k++)
                lightest[k] = std::min(before[k], before[k ^ mask_of(ends[edge])] + weight);
        }

        Matcher matcher(graph);
        for (size_t syndrome = 0; syndrome < lightest.size(); syndrome++) {
            std::vector<Index> events, edges;
            const auto byte = static_cast<uint8_t>(syndrome);
            for_each_set_bit(&byte, kNodes, [&](Index node) { events.push_back(node); });
            if (lightest[syndrome] == kNever / 2) {
                ASSERT_THROW(matcher.solve(events, PlainWeights{weights.data()}, edges), std::invalid_argument);
                impossible++;
                continue;
            }
            matcher.solve(events, PlainWeights{weights.data()}, edges);
            Time weight = 0;
            for (Index edge : edges) weight += weights[graph.edges[edge].arcs[0]];
            ASSERT_EQ(flipped_by(ends, row_of(edges), kNodes)[0], syndrome) << "seed " << seed;
            ASSERT_EQ(weight, lightest[syndrome]) << "seed " << seed;
            possible++;
        }
    }
    EXPECT_GT(possible, 1000);
    EXPECT_GT(impossible, 1000);
}

}  // namespace
}  // namespace harmony::testing
