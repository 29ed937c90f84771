#include "harmony/search/posterior.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace harmony {
namespace {

/// The convolution keeps this many of the likeliest classes. That is all of them with up to six observables.
constexpr size_t kMaxStates = 64;

}  // namespace

Posterior::Posterior(const ErrorTable& errors)
    : errors_(errors),
      error_flags_(errors.size()),
      observable_flags_(errors.num_observables),
      flip_chances_(errors.num_observables) {
    for (Index error = 0; error < errors.size(); error++) {
        if (errors.detectors[error].size() == 0) undetectable_.push_back(error);
    }
    for (Index observable = 0; observable < errors.num_observables; observable++) all_flipped_ ^= label_of(observable);
    clear();
}

void Posterior::clear() {
    reference_.clear();
    reference_label_ = 0;
    risks_.clear();
    risky_cycles_.clear();
    first_outcome_.assign(1, 0);
    outcomes_.clear();
    cycles_.clear();
    convolved_ = false;
}

void Posterior::add_to_reference(Row errors) {
    reference_.insert(reference_.end(), errors.begin(), errors.end());
    for (Index error : errors) reference_label_ ^= errors_.labels[error];
}

void Posterior::begin_ambiguity() {
    first_outcome_.push_back(first_outcome_.back());
    add_outcome({}, 0);
}

void Posterior::add_outcome(Row cycle, double log_odds) {
    Label label = 0;
    for (Index error : cycle) label ^= errors_.labels[error];
    outcomes_.push_back({label, log_odds, 0});
    cycles_.add_row(cycle);
    first_outcome_.back()++;
    convolved_ = false;
}

void Posterior::add_risk(Row cycle, double odds) {
    if (errors_.num_observables == 0) return;
    Label label = 0;
    for (Index error : cycle) label ^= errors_.labels[error];
    if (label == 0) label = all_flipped_, cycle = {};
    // At worst, the prediction is a guess.
    const double probability = odds / (1 + odds / (1 - std::ldexp(1, -errors_.num_observables)));
    for (auto& [known, chance] : risks_) {
        if (known != label) continue;
        chance = errors_.num_observables == 1 ? either(chance, probability) : chance + (1 - chance) * probability;
        return;
    }
    risks_.emplace_back(label, probability);
    risky_cycles_.add_row(cycle);
}

void Posterior::add_undetectable_errors(const ErrorWeights& weights) {
    for (const Index& error : undetectable_) {
        begin_ambiguity();
        add_outcome({&error, &error + 1}, -weights[error]);
    }
}

void Posterior::convolve() {
    if (std::exchange(convolved_, true)) return;
    states_.assign(1, {0, 1, kNone, kNone});
    final_states_ = 0;
    dropped_ = 0;
    for (Index ambiguity = 0; ambiguity + 1 < static_cast<Index>(first_outcome_.size()); ambiguity++) {
        Outcome *first = outcomes_.data() + first_outcome_[ambiguity],
                *last = outcomes_.data() + first_outcome_[ambiguity + 1];
        double highest = 0, total = 0;
        for (Outcome* each = first; each != last; each++) highest = std::max(highest, each->log_odds);
        for (Outcome* each = first; each != last; each++)
            total += each->probability = std::exp(each->log_odds - highest);
        for (Outcome* each = first; each != last; each++) each->probability /= total;
        extend_states(ambiguity);
    }
}

void Posterior::extend_states(Index ambiguity) {
    reached_.clear();
    for (size_t state = final_states_; state < states_.size(); state++) {
        for (Index outcome = first_outcome_[ambiguity]; outcome < first_outcome_[ambiguity + 1]; outcome++) {
            reached_.push_back({states_[state].label ^ outcomes_[outcome].label,
                                states_[state].probability * outcomes_[outcome].probability, static_cast<Index>(state),
                                outcome});
        }
    }
    // Both orders are total, so that every standard library breaks ties alike.
    std::sort(reached_.begin(), reached_.end(), [](const State& a, const State& b) {
        return std::tie(a.label, b.probability, a.outcome) < std::tie(b.label, a.probability, b.outcome);
    });
    final_states_ = states_.size();
    for (const State& state : reached_) {
        if (states_.size() > final_states_ && states_.back().label == state.label) {
            states_.back().probability += state.probability;
        } else {
            states_.push_back(state);
        }
    }
    std::sort(states_.begin() + static_cast<std::ptrdiff_t>(final_states_), states_.end(),
              [](const State& a, const State& b) {
                  return std::tie(b.probability, a.label) < std::tie(a.probability, b.label);
              });
    for (; states_.size() > final_states_ + kMaxStates; states_.pop_back()) dropped_ += states_.back().probability;
}

const std::vector<Index>& Posterior::likeliest_solution() {
    convolve();
    return solution_at(&states_[final_states_]);
}

const std::vector<Index>& Posterior::solution_for(const uint8_t* prediction) {
    const State* state = find_class(label_against_reference(prediction));
    return state ? solution_at(state) : likeliest_solution();
}

const std::vector<Index>& Posterior::solution_at(const State* state) {
    solution_ = reference_;
    for (; state->previous != kNone; state = &states_[state->previous]) {
        const Row cycle = cycles_[state->outcome];
        solution_.insert(solution_.end(), cycle.begin(), cycle.end());
    }
    cancel_pairs(solution_, 0, error_flags_);
    return solution_;
}

void Posterior::predict(uint8_t* prediction) {
    std::fill_n(prediction, errors_.prediction_bytes(), uint8_t{0});
    flip_rows(errors_.observables, likeliest_solution(), prediction);
}

double Posterior::probability(const uint8_t* prediction) { return 1 - failure_probability(prediction); }

// Two risks that cancel each other are left out, which errs on the side of doubt.
double Posterior::failure_probability(const uint8_t* prediction) {
    const Label label = label_against_reference(prediction);
    const State* own = find_class(label);
    double others = dropped_;
    for (size_t state = final_states_; state < states_.size(); state++) {
        if (&states_[state] != own) others += states_[state].probability;
    }
    // The chances that no risk comes true, that some does, and that just one does and makes the prediction right.
    double none = 1, some = 0, mended = 0;
    for (auto [flipped, chance] : risks_) {
        const State* other = find_class(label ^ flipped);
        mended = mended * (1 - chance) + (other ? none * chance * other->probability : 0);
        some += none * chance;
        none *= 1 - chance;
    }
    return std::clamp(none * others + some - mended, 0.0, 1.0);
}

Label Posterior::label_against_reference(const uint8_t* prediction) const {
    Label label = reference_label_;
    for_each_set_bit(prediction, errors_.num_observables, [&](Index observable) { label ^= label_of(observable); });
    return label;
}

const Posterior::State* Posterior::find_class(Label label) {
    convolve();
    for (size_t state = final_states_; state < states_.size(); state++) {
        if (states_[state].label == label) return &states_[state];
    }
    return nullptr;
}

void Posterior::observable_probabilities(const uint8_t* prediction, double* probabilities) {
    convolve();
    // Until the last step, this holds the chance that each observable differs from the prediction.
    double* const wrong = probabilities;
    std::fill_n(wrong, errors_.num_observables, 0.0);
    for_each_set_bit(prediction, errors_.num_observables, [&](Index observable) { wrong[observable] = 1; });
    for (Index error : reference_) {
        for (Index observable : errors_.observables[error]) wrong[observable] = 1 - wrong[observable];
    }
    auto apply_chances = [&] {
        for (Index observable : touched_) {
            wrong[observable] = either(wrong[observable], std::exchange(flip_chances_[observable], 0.0));
        }
        touched_.clear();
    };
    for (size_t ambiguity = 0; ambiguity + 1 < first_outcome_.size(); ambiguity++) {
        for (Index outcome = first_outcome_[ambiguity]; outcome < first_outcome_[ambiguity + 1]; outcome++) {
            flip_chances_of(cycles_[outcome], outcomes_[outcome].probability);
        }
        apply_chances();
    }
    double anywhere = 0;
    for (Index k = 0; k < risky_cycles_.size(); k++) {
        if (risky_cycles_[k].size() == 0) anywhere = std::min(risks_[k].second, 0.5);
        flip_chances_of(risky_cycles_[k], risks_[k].second);
        apply_chances();
    }
    const double least = probability(prediction);
    for (Index k = 0; k < errors_.num_observables; k++) {
        probabilities[k] = std::clamp(1 - either(wrong[k], anywhere), least, 1.0);
    }
}

/// Adds to the chances of the observables that the cycle flips, and lists those in `touched_`.
void Posterior::flip_chances_of(Row cycle, double probability) {
    const size_t begin = touched_.size();
    for (Index error : cycle)
        touched_.insert(touched_.end(), errors_.observables[error].begin(), errors_.observables[error].end());
    cancel_pairs(touched_, begin, observable_flags_);
    for (size_t k = begin; k < touched_.size(); k++) flip_chances_[touched_[k]] += probability;
}

}  // namespace harmony
