#include "harmony/tensor/evolution.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace harmony::tensor {
namespace {

constexpr int32_t kMaxStates = 64;

bool closes(const Factor& factor) { return factor.detector >= 0 && factor.next_link < 0; }

bool below(int32_t value, size_t limit) { return value >= 0 && static_cast<size_t>(value) < limit; }

void validate_factor(const MpsPlan& plan, const Factor& factor) {
    require(factor.detector == -1 || below(factor.detector, plan.graph.num_detectors()), "unknown detector");
    require(factor.next_link == -1 || below(factor.next_link, plan.graph.link_errors.size()), "unknown link");
    require(factor.right_states >= 1 && factor.right_states <= kMaxStates, "operator bond out of range");
    require(below(factor.end_term, plan.terms.size() + 1) && below(factor.first_term, factor.end_term),
            "term range out of bounds");
    for (int32_t k = factor.first_term; k < factor.end_term; k++) {
        const Term& term = plan.terms[k];
        require(below(term.left, factor.left_states) && below(term.right, factor.right_states) && below(term.flip, 2),
                "term out of range");
    }
}

}  // namespace

size_t MpsPlan::validate() const {
    graph.validate();
    require(weights.size() == terms.size(), "each term needs one weight");
    require(!first_factor.empty() && first_factor.front() == 0 && first_factor.back() == factors.size() &&
                std::is_sorted(first_factor.begin(), first_factor.end()),
            "operator offsets do not cover the factors");
    size_t sites = 0;
    for (size_t step = 0; step + 1 < first_factor.size(); step++) {
        require(first_factor[step] < first_factor[step + 1], "empty operator");
        int32_t states = 1, previous = -1;
        size_t closed = 0;
        for (size_t k = first_factor[step]; k < first_factor[step + 1]; k++) {
            const Factor& factor = factors[k];
            sites += factor.opens != 0;
            require(factor.position > previous && below(factor.position, sites), "position out of order or range");
            require(factor.left_states == states, "operator bonds do not match");
            validate_factor(*this, factor);
            states = factor.right_states;
            previous = factor.position;
            closed += closes(factor);
        }
        require(states == 1, "operator bonds do not match");
        sites -= closed;
    }
    require(sites <= kMaxObservables, "too many sites are left open");
    return sites;
}

/// Favours the parity that the errors still to come are likely to turn into the observed one.
Evolution::Gauge Evolution::gauge_after(const Factor& factor, Shot shot) const {
    if (factor.detector < 0) return {1, 1};
    double mismatch = 0;
    if (!closes(factor)) {
        if (settings_.gauge_power == 0) return {1, 1};
        mismatch = std::pow(beliefs_.odds_from(factor.next_link), settings_.gauge_power);
    }
    const double scale = 1 / std::max(mismatch, 1.0);
    return shot[factor.detector] ? Gauge{mismatch * scale, scale} : Gauge{scale, mismatch * scale};
}

/// Opens an operator's new sites and folds the change of gauge, or the projection, into its entries.
void Evolution::prepare(const Factor* begin, const Factor* end, Shot shot) {
    size_t most = 0;
    for (const Factor* factor = begin; factor != end; factor++) most += 2 * (factor->end_term - factor->first_term);
    if (entries_.size() < most) entries_.resize(most);
    actions_.clear();
    Entry* entry = entries_.data();
    for (const Factor* factor = begin; factor != end; factor++) {
        if (factor->opens) chain_.open(factor->position);
        const Gauge after = gauge_after(*factor, shot);
        Gauge before{1, 1};
        if (factor->detector >= 0) before = std::exchange(gauges_[factor->detector], after);
        const Entry* first = entry;
        for (int32_t k = factor->first_term; k < factor->end_term; k++) {
            const Term& term = plan_.terms[k];
            for (uint32_t in = 0; in < (factor->opens ? 1u : 2u); in++) {
                const uint32_t out = in ^ term.flip;
                if (after[out] == 0) continue;
                *entry++ = {static_cast<uint32_t>(term.left), static_cast<uint32_t>(term.right), in,
                            closes(*factor) ? 0 : out, plan_.weights[k] * after[out] / before[in]};
            }
        }
        actions_.push_back({static_cast<size_t>(factor->position), static_cast<size_t>(factor->left_states),
                            static_cast<size_t>(factor->right_states), closes(*factor), first, entry});
    }
}

EvolutionReport Evolution::run(Shot shot, double* likelihoods, const Poll& poll) {
    if (settings_.gauge_power != 0) beliefs_.propagate(plan_.graph, shot, settings_.belief_rounds, poll);
    gauges_.assign(plan_.graph.num_detectors(), {1, 1});
    chain_.reset();
    EvolutionReport report;
    const Factor* factors = plan_.factors.data();
    for (size_t step = 0; step + 1 < plan_.first_factor.size(); step++) {
        prepare(factors + plan_.first_factor[step], factors + plan_.first_factor[step + 1], shot);
        const Chain::Outcome outcome = chain_.apply(actions_, settings_.truncation, poll);
        report.discarded += outcome.discarded;
        if (outcome.norm == 0) {
            report.log_scale = -std::numeric_limits<double>::infinity();
            return report;
        }
        report.log_scale += std::log(outcome.norm);
    }
    chain_.expand(likelihoods);
    return report;
}

}  // namespace harmony::tensor
