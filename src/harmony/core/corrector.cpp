#include "harmony/core/corrector.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "harmony/core/completion.h"
#include "harmony/core/require.h"

namespace harmony {
namespace {

/// The Paulis on two qubits.
constexpr Index kMaxOutcomes = 16;

/// The chance that an error departs from its likelier state.
double uncertainty(double probability) { return std::min(probability, 1 - probability); }

/// The error that is readiest to depart from its likelier state, or kNone if none can.
Index likeliest(Row errors, const double* probabilities) {
    Index best = kNone;
    double most = 0;
    for (Index error : errors) {
        const double own = uncertainty(probabilities[error]);
        if (own > 0 && own >= most) best = error, most = own;
    }
    return best;
}

void check_probabilities(const double* values, size_t count) {
    require_consistent(std::all_of(values, values + count, [](double p) { return 0 <= p && p <= 1; }),
                       "the probabilities of written errors");
}

WrittenArrays checked(WrittenArrays model) {
    require_consistent(model.num_detectors >= 0 && model.num_observables >= 0, "the sizes");
    model.errors.check(model.num_detectors, model.num_observables, "the written errors");
    require_consistent(model.probabilities.size() == static_cast<size_t>(model.errors.size()), "the written errors");
    check_probabilities(model.probabilities.data(), model.probabilities.size());
    model.of_mechanism.check(model.errors.size(), "the errors of mechanisms");

    const HeraldArrays& heralds = model.heralds;
    require_consistent(!heralds.offsets.empty() && heralds.offsets[0] == 0, "the heralds");
    check_indices(heralds.detectors, heralds.offsets.size() - 1, model.num_detectors, "the heralds");
    for (size_t herald = 0; herald < heralds.detectors.size(); herald++) {
        const int64_t size = int64_t{heralds.offsets[herald + 1]} - heralds.offsets[herald];
        require_consistent(0 < size && size <= kMaxOutcomes && (size & (size - 1)) == 0, "the outcomes of a herald");
    }
    const Index outcomes = heralds.offsets.back();
    heralds.errors.check(model.errors.size(), "the errors of outcomes");
    heralds.outcomes.check(outcomes, "the outcomes of mechanisms");
    check_indices(heralds.fixed_outcomes, heralds.fixed_outcomes.size(), outcomes, "the fixed outcomes");
    require_consistent(heralds.errors.size() == outcomes &&
                           heralds.silent_strengths.size() == static_cast<size_t>(outcomes) &&
                           heralds.fired_strengths.size() == static_cast<size_t>(outcomes) &&
                           heralds.outcomes.size() == (outcomes > 0 ? model.of_mechanism.size() : 0),
                       "the outcomes");
    return model;
}

}  // namespace

class Corrector::Workspace {
  public:
    explicit Workspace(const Corrector& tables)
        : tables_(tables),
          model_(tables.model),
          heralds_(model_.heralds),
          flags_(model_.errors.size()),
          herald_flags_(heralds_.detectors.size()),
          wanted_(heralds_.detectors.size()) {}

    void correct(const SolvedShots& shots, Rows& corrections, const Poll& poll) {
        const bool has_own = !shots.named.empty();
        if (has_own && own_.empty()) own_ = model_.probabilities;
        probabilities_ = has_own ? own_.data() : model_.probabilities.data();
        for (size_t shot = 0; shot < shots.size; shot++) {
            for (size_t k = 0; k < shots.named.size(); k++) {
                own_[shots.named[k]] = shots.probabilities[shot * shots.named.size() + k];
            }
            corrections.add_row(row_of(correct_one(shots, shot, poll)));
        }
        for (Index error : shots.named) {
            if (shots.size > 0) own_[error] = model_.probabilities[error];
        }
    }

  private:
    const std::vector<Index>& correct_one(const SolvedShots& shots, size_t shot, const Poll& poll) {
        const size_t width = packed_bytes(model_.num_detectors), class_width = packed_bytes(model_.num_observables);
        events_.assign(shots.events + shot * width, shots.events + (shot + 1) * width);
        flips_.assign(shots.predictions + shot * class_width, shots.predictions + (shot + 1) * class_width);
        errors_.clear();
        certain_.clear();
        for (Index error : tables_.likely_) assume_if_likely(error);
        for (Index error : shots.named) {
            if (model_.probabilities[error] <= 0.5) assume_if_likely(error);
        }
        for (Index mechanism : shots.mechanisms[static_cast<Index>(shot)]) {
            if (mechanism < model_.of_mechanism.size()) choose(mechanism, !shots.named.empty());
        }
        if (!heralds_.detectors.empty()) {
            explain_heralds(shots.outcomes.size() > 0 ? shots.outcomes[static_cast<Index>(shot)] : Row{});
        }
        auto any = [](const std::vector<uint8_t>& bits) {
            return std::any_of(bits.begin(), bits.end(), [](uint8_t byte) { return byte != 0; });
        };
        if (any(events_) || any(flips_)) {
            if (!completion_) completion_.emplace(model_.errors, model_.num_detectors, model_.num_observables);
            auto likelihood = [&](Index error) { return uncertainty(probabilities_[error]); };
            for (Index error : completion_->find(events_.data(), flips_.data(), likelihood, poll)) toggle(error);
        }
        cancel_pairs(errors_, 0, flags_);
        std::sort(errors_.begin(), errors_.end());
        return errors_;
    }

    void toggle(Index error) {
        errors_.push_back(error);
        for (Index detector : model_.errors.detectors[error]) flip_bit(events_.data(), detector);
        for (Index observable : model_.errors.observables[error]) flip_bit(flips_.data(), observable);
    }

    /// Whether a herald's error happened follows from the herald, unless it is certain.
    void assume_if_likely(Index error) {
        if (probabilities_[error] <= 0.5) return;
        if (tables_.outcome_of_.empty() || tables_.outcome_of_[error] == kNone) return toggle(error);
        if (probabilities_[error] == 1) certain_.push_back(error);
    }

    /// Takes the likeliest error or outcome with the mechanism's effect.
    void choose(Index mechanism, bool has_own) {
        const Row plain = model_.of_mechanism[mechanism];
        const Index error = has_own ? likeliest(plain, probabilities_) : tables_.sources_[mechanism];
        if (!heralds_.detectors.empty()) {
            Index best = kNone;
            double most = 0;
            for (Index each : plain) most -= std::log1p(-2 * uncertainty(probabilities_[each]));
            for (Index outcome : heralds_.outcomes[mechanism]) {
                const Row errors = heralds_.errors[outcome];
                if (errors.size() > 0 && likeliest(errors, probabilities_) == kNone) continue;
                const bool fired = has_bit(events_.data(), heralds_.detectors[tables_.herald_of_[outcome]]);
                const double strength = (fired ? heralds_.fired_strengths : heralds_.silent_strengths)[outcome];
                if (strength > most || (best == kNone && error == kNone)) best = outcome, most = strength;
            }
            if (best != kNone) return want(best);
        }
        if (error != kNone) toggle(error);
    }

    void want(Index outcome) {
        const Index herald = tables_.herald_of_[outcome];
        wanted_[herald] ^= static_cast<uint8_t>(outcome - heralds_.offsets[herald]);
        activate(herald);
    }

    void activate(Index herald) {
        if (!std::exchange(herald_flags_[herald], uint8_t{1})) active_.push_back(herald);
    }

    void explain_heralds(Row assumed) {
        for (Index outcome : heralds_.fixed_outcomes) want(outcome);
        for (Index outcome : assumed) want(outcome);
        for (Index error : certain_) {
            toggle(error);
            want(tables_.outcome_of_[error]);
        }
        for_each_set_bit(events_.data(), model_.num_detectors, [&](Index detector) {
            if (tables_.herald_at_[detector] != kNone) activate(tables_.herald_at_[detector]);
        });
        for (Index herald : active_) {
            explain_herald(herald, std::exchange(wanted_[herald], uint8_t{0}));
            herald_flags_[herald] = 0;
        }
        active_.clear();
    }

    /// A fired herald is one of its errors or three, and a silent one none or two. Anything rarer is left to
    /// completion.
    void explain_herald(Index herald, Index outcome) {
        const Index first = heralds_.offsets[herald], size = heralds_.offsets[herald + 1] - first;
        const bool fired = has_bit(events_.data(), heralds_.detectors[herald]);
        if (!fired && outcome == 0) return;
        auto source = [&](Index number) { return likeliest(heralds_.errors[first + number], probabilities_); };
        auto take = [&](auto... numbers) {
            if (((source(numbers) == kNone) || ...)) return false;
            (toggle(source(numbers)), ...);
            return true;
        };
        if (fired && take(outcome)) return;
        for (Index a = 0; a < size; a++) {
            if (!fired && take(a, a ^ outcome)) return;
            for (Index b = a + 1; fired && b < size; b++) {
                if (take(a, b, a ^ b ^ outcome)) return;
            }
        }
    }

    const Corrector& tables_;
    const WrittenArrays& model_;
    const HeraldArrays& heralds_;
    /// The shot's probabilities: the model's, or `own_`, which is a copy of those between batches.
    const double* probabilities_ = nullptr;
    std::vector<double> own_;
    /// The errors so far, and the bit-packed detectors and observables that they leave unexplained.
    std::vector<Index> errors_;
    std::vector<uint8_t> events_, flips_;
    /// The heralds' errors of probability 1, and the heralds that may need errors.
    std::vector<Index> certain_, active_;
    /// All zero between shots. `wanted_` is the outcome that each herald's errors must add up to.
    std::vector<uint8_t> flags_, herald_flags_, wanted_;
    std::optional<Completion> completion_;
};

Corrector::Corrector(WrittenArrays arrays) : model(checked(std::move(arrays))) {
    for (Index error = 0; error < model.errors.size(); error++) {
        if (model.probabilities[error] > 0.5) likely_.push_back(error);
    }
    for (Index mechanism = 0; mechanism < model.of_mechanism.size(); mechanism++) {
        sources_.push_back(likeliest(model.of_mechanism[mechanism], model.probabilities.data()));
    }
    const HeraldArrays& heralds = model.heralds;
    if (heralds.detectors.empty()) return;
    herald_at_.assign(model.num_detectors, kNone);
    outcome_of_.assign(model.errors.size(), kNone);
    for (Index herald = 0; herald < static_cast<Index>(heralds.detectors.size()); herald++) {
        herald_at_[heralds.detectors[herald]] = herald;
        for (Index outcome = heralds.offsets[herald]; outcome < heralds.offsets[herald + 1]; outcome++) {
            herald_of_.push_back(herald);
            for (Index error : heralds.errors[outcome]) outcome_of_[error] = outcome;
        }
    }
}

Corrector::~Corrector() = default;

Rows Corrector::correct(const SolvedShots& shots, const Poll& poll) {
    shots.mechanisms.check(INT32_MAX, "the solutions");
    shots.outcomes.check(model.heralds.offsets.back(), "the outcomes of shots");
    require_consistent(static_cast<size_t>(shots.mechanisms.size()) == shots.size, "the solutions");
    require_consistent(shots.outcomes.size() == 0 || shots.outcomes.size() == shots.mechanisms.size(),
                       "the outcomes of shots");
    check_indices(shots.named, shots.named.size(), model.errors.size(), "the named errors");
    check_probabilities(shots.probabilities, shots.size * shots.named.size());
    Rows corrections;
    pool_.with([&](Workspace& space) { space.correct(shots, corrections, poll); }, *this);
    return corrections;
}

}  // namespace harmony
