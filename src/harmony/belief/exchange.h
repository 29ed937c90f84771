// Improves the solution of one sector. Each candidate outside the basis closes a cycle with it, and a cycle that
// lightens the solution is applied. The candidate then takes the place in the basis of a piece that it removed.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/belief/elimination.h"

namespace harmony {

class Exchange {
  public:
    /// A cycle, named by its candidate outside the basis, and what it would add to the solution's weight.
    struct Move {
        float change;
        Index candidate;
        bool operator<(const Move& other) const {
            return change != other.change ? change < other.change : candidate < other.candidate;
        }
    };

    /// Fill `candidates`, then call `begin`, and set every weight.
    Candidates candidates;
    void begin(const PieceGraph& graph);

    Index size() const { return static_cast<Index>(candidates.pieces.size()); }
    /// kNone if the piece is no candidate.
    Index candidate_of(Index piece) const {
        const Index candidate = candidate_of_[piece];
        return candidate < size() && candidates.pieces[candidate] == piece ? candidate : kNone;
    }
    bool is_chosen(Index candidate) const { return states_[candidate].chosen; }
    /// Of the chosen pieces, for telling solutions apart.
    uint64_t fingerprint() const { return fingerprint_; }
    std::vector<float> weights;
    bool is_ablated = false;

    /// Applies cycles until none lightens the solution. With `keep_class`, only those that flip no observable.
    void descend(bool keep_class);
    /// After `descend(false)`: goes on by applying two cycles at once. So the basis may lack two pieces of a light
    /// solution, and not just one.
    void descend_by_pairs();
    /// After `descend(false)`: the cycles that flip an observable, in no order.
    const std::vector<Move>& logical_moves() const { return logical_moves_; }
    /// Applies the cycle of a candidate, whatever it adds. Does nothing if that candidate has joined the basis.
    /// `descend` must follow before the solution is read.
    void apply(Index candidate);

    /// Calls `action` with each piece of a candidate's cycle.
    template <class Action>
    void for_each_piece(Index candidate, Action action) const {
        action(candidates.pieces[candidate]);
        for (Index other : cycle_of(candidate)) action(candidates.pieces[other]);
    }
    template <class Action>
    void for_each_chosen_piece(Action action) const {
        for (Index candidate : candidates.solution) action(candidates.pieces[candidate]);
    }

  private:
    struct State {
        /// Its cycle is this part of `candidates.cycles.values`, and may name candidates that have left the basis.
        Index begin, end;
        Label cycle_label;
        /// In `outside_`.
        Index place;
        bool chosen;
        bool in_basis() const { return begin == end; }
    };

    Row cycle_of(Index candidate) const {
        const Index* values = candidates.cycles.values.data();
        return {values + states_[candidate].begin, values + states_[candidate].end};
    }
    float signed_weight(Index candidate) const {
        return is_chosen(candidate) ? -weights[candidate] : weights[candidate];
    }
    float change_of(Index candidate);
    void update_cycle(Index candidate);
    void toggle(Index candidate);
    void flip_in_solution(Index candidate);
    size_t write_bits();
    bool apply_best_pair();

    std::vector<State> states_;
    /// The candidates outside the basis.
    std::vector<Index> outside_;
    /// What toggling a candidate of the basis adds. It is infinite for the others, which shows up outdated cycles.
    std::vector<float> changes_;
    /// Holds stale entries too; see `candidate_of`.
    std::vector<Index> candidate_of_;
    std::vector<Move> logical_moves_;
    uint64_t fingerprint_ = 0;

    // Scratch space. The flags are all zero between uses.
    std::vector<Move> gains_;
    std::vector<Index> stack_, sum_;
    std::vector<uint8_t> flags_;
    /// For pairs of cycles: their candidates, and sets of the basis with a bit for each of its candidates.
    std::vector<Index> paired_, bit_of_;
    std::vector<uint64_t> bits_;
};

}  // namespace harmony
