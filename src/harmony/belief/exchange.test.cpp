#include "harmony/belief/exchange.h"

#include <gtest/gtest.h>

#include <random>

#include "harmony/core/bits.h"

namespace harmony::testing {
namespace {

// A random code: the basis is the unit vectors, and the planted solution has two pieces outside it.
TEST(Exchange, FindsByPairsWhatSingleCyclesMiss) {
    constexpr Index kRank = 64, kPieces = 160;
    PieceGraph graph;
    graph.first_piece = {0, kPieces, kPieces};
    graph.model_pieces.resize(kPieces);
    std::mt19937_64 random(1);
    int missed_by_singles = 0;
    for (int trial = 0; trial < 50; trial++) {
        Exchange exchange;
        Candidates& candidates = exchange.candidates;
        std::vector<uint64_t> columns;
        auto list = [](uint64_t bits, std::vector<Index>& items) {
            for (; bits != 0; bits &= bits - 1) items.push_back(lowest_bit(bits));
        };
        for (Index piece = 0; piece < kPieces; piece++) {
            columns.push_back(piece < kRank ? uint64_t{1} << piece : random());
            if (piece >= kRank) list(columns.back(), candidates.cycles.values);
            candidates.cycles.end_row();
            candidates.pieces.push_back(piece);
        }
        const uint64_t events = columns[kRank + trial] ^ columns[kPieces - 1] ^ 0b10101;
        list(events, candidates.solution);
        auto solve = [&](bool by_pairs) {
            Exchange copy = exchange;
            copy.begin(graph);
            for (Index piece = 0; piece < kPieces; piece++)
                copy.weights[piece] = 1 + 0.001f * static_cast<float>(piece);
            // A single cycle that helps would change the basis, which might then lack more of the planted pieces.
            copy.is_ablated = by_pairs;
            copy.descend(false);
            copy.is_ablated = false;
            if (by_pairs) copy.descend_by_pairs();
            uint64_t flipped = 0;
            copy.for_each_chosen_piece([&](Index piece) { flipped ^= columns[piece]; });
            EXPECT_EQ(flipped, events);
            return copy.candidates.solution.size();
        };
        missed_by_singles += solve(false) > 5;
        EXPECT_EQ(solve(true), 5u) << "trial " << trial;
    }
    EXPECT_GT(missed_by_singles, 40);
}

}  // namespace
}  // namespace harmony::testing
