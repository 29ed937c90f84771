// Sums the odds of every solution that can be made from a small pool of errors, class by class.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"

namespace harmony {

/// The sum goes detector by detector. A detector is open from the first of its errors to the last, and a state stands
/// for all choices so far that leave the same open detectors unexplained and have the same label. States that are far
/// less likely than two known solutions are dropped, so the result is a lower bound that includes those two.
class PoolSum {
  public:
    PoolSum(const ErrorTable& errors, const ErrorWeights& weights);

    /// `pool` has distinct errors, the first `cycle_size` of which are a cycle. Outside it, the solution that is
    /// flagged in `in_best` is held fixed. Returns false if the pool is too tangled, or its weights too extreme.
    bool sum(const std::vector<Index>& pool, Index cycle_size, const std::vector<uint8_t>& in_best, Index max_states);
    /// After `sum`: the odds, up to a common factor, of the class that differs from the best solution's by this label.
    double odds(Label label) const;

  private:
    struct State {
        /// One bit for each open detector.
        uint64_t unexplained;
        Label label;
        /// Multiplied by the `discount` of each unexplained detector, so that different states can be compared.
        double odds;
        bool meets(const State& other) const { return unexplained == other.unexplained && label == other.label; }
    };
    struct Detector {
        Index index;
        bool fired = false;
        /// An estimate of the weight that explaining it takes, and exp(-cost).
        double cost = 0, discount = 0;
        /// Its errors that are still to come, and a guess at how much taking them next would widen the sum.
        Index remaining = 0, widening = 0;
        /// Its bit in a state, once it is open.
        int slot = kNone;
    };

    void lay_out(const std::vector<Index>& pool, const std::vector<uint8_t>& in_best);
    void estimate_costs(const std::vector<Index>& pool);
    Index next_detector() const;
    bool open(Index detector);
    void take(Index place, Index error, bool in_best, bool in_other);
    void add(const State& state);
    void index_states();
    bool close_finished();
    void keep_likeliest();

    const ErrorTable& errors_;
    const ErrorWeights& weights_;
    std::vector<State> states_;
    /// The best solution and the one that the cycle leads to, as far as the sum has come.
    State best_{}, other_{};
    /// Less likely states are dropped.
    double floor_ = 0;
    size_t max_states_ = 0;

    // Errors are numbered by their place in the pool, and detectors by theirs in `detectors_`.
    std::vector<Detector> detectors_;
    Rows detectors_of_, errors_at_;
    std::vector<uint8_t> taken_;
    std::vector<Index> open_;
    uint64_t free_slots_ = 0;

    // Scratch space. `place_of_detector_` is all kNone between uses.
    std::vector<Index> place_of_detector_, table_;
    std::vector<State> born_;
    std::vector<double> ranked_;
};

}  // namespace harmony
