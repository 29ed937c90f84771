// Finds the light sets of pieces that flip the same detectors as a given set.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "harmony/belief/piece_graph.h"
#include "harmony/core/fingerprint_table.h"

namespace harmony {

/// It tries one piece, then two, then three. One piece must flip any detector that is still unexplained, and the last
/// is looked up.
///
/// One per workspace. The cost does not depend on the size of the model.
class Replacements {
  public:
    /// Shared by all threads.
    struct Tables {
        explicit Tables(const PieceGraph& graph);
        /// Of each piece's detectors.
        FingerprintTable pieces;
        Index largest_piece = 0;
    };
    struct Limits {
        /// Sets of another class count within this weight of the lightest.
        float margin;
        /// 2 or 3.
        int most_pieces;
        /// The pieces that may be tried for sets of three. All sets of two are.
        int64_t work;
    };
    /// It takes some microseconds.
    static constexpr int64_t kUsualWork = 4000;
    struct Found {
        /// What it adds to the weight of the given set, and how the two differ in their observables.
        float change;
        Label label;
        uint64_t fingerprint;
        std::vector<Index> pieces;
    };
    using WeightOf = std::function<float(Index piece)>;

    Replacements(const PieceGraph& graph, const Tables& tables);

    /// The lightest few that were found, lightest first. At most one is of the given set's class, and it is lighter.
    /// Valid until the next call.
    const std::vector<Found>& find(Row given, const WeightOf& weight_of, const Limits& limits);
    /// The pieces that all calls have tried.
    int64_t work_done() const { return work_done_; }

  private:
    float weight_of(Index piece);
    bool is_taken(Index piece) const;
    Index toggle(Index piece);
    Row fewest_pieces() const;
    void branch(uint64_t fingerprint, Index num_unexplained, float weight, int depth);
    void offer(Index last);

    const PieceGraph& graph_;
    const Tables& tables_;
    std::vector<Found> found_;
    int64_t work_done_ = 0, last_work_ = 0;

    const WeightOf* weight_of_ = nullptr;
    float margin_ = 0, own_weight_ = 0;
    Label own_label_ = 0;
    /// The weight from which a set is of no use.
    float ceiling_ = 0;
    /// The pieces taken so far, and detectors among which are all that they leave unexplained.
    std::vector<Index> taken_, touched_;

    // Scratch space. Between uses the weights are negative and the flags zero.
    std::vector<float> weights_;
    std::vector<Index> known_;
    std::vector<uint8_t> is_unexplained_;
};

}  // namespace harmony
