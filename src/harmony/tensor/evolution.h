// Runs a planned sequence of operators on a matrix product state, for one shot at a time.
#pragma once

#include <array>
#include <vector>

#include "harmony/tensor/beliefs.h"
#include "harmony/tensor/chain.h"

namespace harmony::tensor {

/// One site of one operator. The fields are the columns of `MpsPlan.factors`.
struct Factor {
    int32_t position;   ///< In the chain, once this operator's new sites are in it.
    int32_t detector;   ///< -1 for an observable.
    int32_t opens;      ///< The site is new.
    int32_t next_link;  ///< The detector's first link still to be applied afterwards. -1 closes the site.
    int32_t left_states, right_states;
    int32_t first_term, end_term;
};

struct Term {
    int32_t left, right, flip;
};

struct MpsPlan {
    TannerGraph graph;
    std::vector<uint32_t> first_factor;  ///< Of each operator, and one past the end.
    std::vector<Factor> factors;
    std::vector<Term> terms;
    std::vector<double> weights;  ///< Of each term.

    /// Throws unless every index is in range throughout. Returns the number of sites left at the end.
    size_t validate() const;
};

struct EvolutionSettings {
    Truncation truncation;
    double gauge_power;  ///< 0 turns the gauge off.
    size_t belief_rounds;
};

struct EvolutionReport {
    double log_scale = 0;  ///< Of the likelihoods written. -inf if the state was lost.
    double discarded = 0;  ///< Summed over operators.
};

class Evolution {
  public:
    Evolution(const MpsPlan& plan, EvolutionSettings settings) : plan_(plan), settings_(settings) {}

    /// Writes a likelihood for each class, unless the state is lost. Truncation can make them negative.
    EvolutionReport run(Shot shot, double* likelihoods, const Poll& poll);

  private:
    using Gauge = std::array<double, 2>;

    Gauge gauge_after(const Factor& factor, Shot shot) const;
    void prepare(const Factor* begin, const Factor* end, Shot shot);

    const MpsPlan& plan_;
    EvolutionSettings settings_;
    Beliefs beliefs_;
    Chain chain_;
    std::vector<Gauge> gauges_;  ///< The scale now on each value of each detector's site.
    std::vector<Entry> entries_;
    std::vector<Action> actions_;
};

}  // namespace harmony::tensor
