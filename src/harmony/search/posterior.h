// Combines the independent ambiguities of one shot into a prediction and its probability.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "harmony/core/error_table.h"

namespace harmony {

/// A shot is explained by a reference solution, and by ambiguities: places where that solution may be wrong. An
/// ambiguity has outcomes that exclude each other. One is to change nothing, and each of the others applies a cycle of
/// errors that flips observables. Ambiguities are independent, so the probability of a class is a convolution over the
/// observables.
///
/// One per workspace. The cost follows the errors and outcomes that are handed in, not the size of the model.
class Posterior {
  public:
    explicit Posterior(const ErrorTable& errors);

    /// Starts a shot, with an empty reference and no ambiguities.
    void clear();
    /// Adds errors to the reference. One that is added twice cancels.
    void add_to_reference(Row errors);
    /// Starts an ambiguity, which has so far only the outcome that changes nothing.
    void begin_ambiguity();
    /// Gives the last ambiguity an outcome, with its log-odds against changing nothing.
    void add_outcome(Row cycle, double log_odds);
    /// Allows for rivals that have no solution of their own, with these total odds. They change no prediction. They are
    /// taken to flip what the cycle does, or if that is nothing, every observable.
    void add_risk(Row cycle, double odds);
    /// Adds an ambiguity for each error that flips no detector. No search can see those, but they limit any confidence.
    void add_undetectable_errors(const ErrorWeights& weights);

    /// Distinct errors that make a solution of the likeliest class. Valid until the next call.
    const std::vector<Index>& likeliest_solution();
    /// The same for the class of a bit-packed prediction, if the ambiguities reach it.
    const std::vector<Index>& solution_for(const uint8_t* prediction);
    /// Writes the bit-packed observables of the likeliest class.
    void predict(uint8_t* prediction);
    /// The probability that a bit-packed prediction is right about every observable.
    double probability(const uint8_t* prediction);
    /// One less that, without its rounding: the probability of the other classes.
    double failure_probability(const uint8_t* prediction);
    /// Writes, for each observable, the probability that the prediction is right about it.
    void observable_probabilities(const uint8_t* prediction, double* probabilities);

  private:
    struct Outcome {
        Label label;
        double log_odds, probability;
    };
    /// A class that the ambiguities so far can reach. `outcome` and the state before it are its likeliest way there.
    struct State {
        Label label;
        double probability;
        Index previous, outcome;
    };

    void convolve();
    Label label_against_reference(const uint8_t* prediction) const;
    const State* find_class(Label label);
    void flip_chances_of(Row cycle, double probability);
    const std::vector<Index>& solution_at(const State* state);
    void extend_states(Index ambiguity);

    const ErrorTable& errors_;
    std::vector<Index> undetectable_, reference_;
    Label reference_label_ = 0;
    /// Ambiguity r has the outcomes from `first_outcome_[r]` to `first_outcome_[r + 1]`, and outcome k has row k of
    /// `cycles_`.
    std::vector<Index> first_outcome_;
    std::vector<Outcome> outcomes_;
    Rows cycles_;
    /// The states after each ambiguity in turn, likeliest first. Those after the last begin at `final_states_`.
    std::vector<State> states_;
    size_t final_states_ = 0;
    bool convolved_ = false;
    /// The probability of the classes that the convolution has dropped.
    double dropped_ = 0;
    /// From `add_risk`: the chance of each distinct label, and row by row the errors that flip it.
    std::vector<std::pair<Label, double>> risks_;
    Rows risky_cycles_;
    Label all_flipped_ = 0;

    // Scratch space. The flags and the chances are all zero between uses.
    std::vector<State> reached_;
    std::vector<Index> solution_, touched_;
    std::vector<uint8_t> error_flags_, observable_flags_;
    std::vector<double> flip_chances_;
};

}  // namespace harmony
