// From the pieces of a solution to the likeliest errors that are made of exactly those pieces.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "harmony/core/disjoint_sets.h"
#include "harmony/core/model.h"

namespace harmony {

/// Every piece is an error by itself, so this is a packing: choose disjoint decompositions that save the most weight.
class Lifter {
  public:
    Lifter(const Model& model, const ErrorWeights& weights);

    /// Fills `errors` with a lightest exact cover of `pieces`, and returns its weight.
    double lift(const std::vector<Index>& pieces, std::vector<Index>& errors);

  private:
    struct Candidate {
        Index decomposition;
        Index cluster;
        double saving;
        /// Its pieces among those of its cluster.
        uint64_t mask;
    };
    struct Choice {
        double saving;
        Index candidate;
    };

    void find_candidates(const std::vector<Index>& pieces);
    void pack(Candidate* first, Candidate* last, std::vector<Index>& errors);
    Choice best_packing(const Candidate* first, const Candidate* last, uint64_t free);
    void take_if_free(const Candidate& candidate, std::vector<Index>& errors);

    const Model& model_;
    const ErrorWeights& weights_;
    /// For each piece, its place among the uncovered pieces. All kNone between calls.
    std::vector<Index> slot_;
    DisjointSets clusters_;
    std::vector<Index> bit_, uses_;
    std::vector<Candidate> candidates_;
    std::unordered_map<uint64_t, Choice> memo_;
    std::vector<uint8_t> odd_;
    size_t work_ = 0;
};

}  // namespace harmony
