// From the edges of a solution to the likeliest errors that are made of exactly those edges.
// On a hypergraph, an edge is a piece of an error, and may have any number of detectors.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "harmony/core/disjoint_sets.h"
#include "harmony/core/error_table.h"

namespace harmony {

/// How errors are made of edges. Read-only once indexed.
struct LiftingTable {
    /// The edges of each decomposition.
    Rows decompositions;
    /// The error that each decomposition makes, and that each edge is by itself.
    std::vector<Index> decomposition_errors, edge_errors;
    /// For each edge, the decompositions of two or more edges that start with it, and their second edges.
    Rows led_by;
    std::vector<Index> second_edges;
    Index num_errors = 0;

    /// Checks the first three members, and fills the rest.
    void index(Index num_edges, Index error_count);
};

/// Every edge is an error by itself, so this is a packing: choose disjoint decompositions that save the most weight.
class Lifter {
  public:
    Lifter(const LiftingTable& table, const ErrorWeights& weights);

    /// Fills `errors` with a lightest exact cover of `edges`, and returns its weight.
    double lift(const std::vector<Index>& edges, std::vector<Index>& errors);

  private:
    struct Candidate {
        Index decomposition;
        Index cluster;
        double saving;
        /// Its edges among those of its cluster.
        uint64_t mask;
    };
    struct Choice {
        double saving;
        Index candidate;
    };

    void find_candidates(const std::vector<Index>& edges);
    void pack(Candidate* first, Candidate* last, std::vector<Index>& errors);
    Choice best_packing(const Candidate* first, const Candidate* last, uint64_t free);
    void take_if_free(const Candidate& candidate, std::vector<Index>& errors);

    const LiftingTable& table_;
    const ErrorWeights& weights_;
    /// For each edge of the graph, its place among the uncovered edges. All kNone between calls.
    std::vector<Index> slot_;
    DisjointSets clusters_;
    std::vector<Index> bit_, uses_;
    std::vector<Candidate> candidates_;
    std::unordered_map<uint64_t, Choice> memo_;
    std::vector<uint8_t> odd_;
    size_t work_ = 0;
};

}  // namespace harmony
