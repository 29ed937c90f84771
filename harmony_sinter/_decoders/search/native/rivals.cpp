#include "search/native/rivals.h"

#include <algorithm>
#include <tuple>

namespace harmony {
namespace {

/// Counting a rival's degeneracy takes time in the size of the solution, so only the lightest get it.
constexpr size_t kMaxCounted = 48;

}  // namespace

Rivals::Rivals(const ErrorTable& errors, const ShortCycles& short_cycles, const ErrorWeights& weights)
    : errors_(errors),
      short_cycles_(short_cycles),
      weights_(weights),
      difference_(errors, weights),
      degeneracy_(errors, weights),
      in_best_(errors.size()),
      error_flags_(errors.size()),
      detector_flags_(errors.num_detectors),
      leader_at_(errors.num_detectors, kNone) {}

void Rivals::add_risks(const std::vector<Index>& best, const Rows& logical, CycleSet& trivial,
                       double short_cycle_margin, Risks& risks) {
    if (logical.size() == 0) return;
    for (Index error : best) in_best_[error] = 1;
    sort_by_weight(logical);
    group(logical, trivial);
    for (size_t k = 0; k < std::min(rivals_.size(), kMaxCounted) && rivals_[k].change < short_cycle_margin; k++) {
        add_short_cycles(logical[rivals_[k].cycle], best, trivial);
    }
    for (Index error : best) in_best_[error] = 0;

    other_.errors = best;
    const double own_degeneracy = degeneracy_.log_factor(other_, trivial.rows());
    for (size_t leader = 0; leader < rivals_.size(); leader++) {
        if (!rivals_[leader].leads) continue;
        risks.begin_risk();
        for (Index k = static_cast<Index>(leader); k != kNone; k = rivals_[k].next) {
            const Row cycle = logical[rivals_[k].cycle];
            double log_odds = -rivals_[k].change;
            if (static_cast<size_t>(k) < kMaxCounted) {
                apply(cycle, best);
                log_odds += degeneracy_.log_factor(other_, trivial.rows()) - own_degeneracy;
            }
            risks.add_outcome(cycle, log_odds);
        }
    }
}

void Rivals::sort_by_weight(const Rows& logical) {
    candidates_.clear();
    for (Index cycle = 0; cycle < logical.size(); cycle++) {
        Rival rival{0, cycle, 0, kNone, false};
        for (Index error : logical[cycle]) {
            rival.change += in_best_[error] ? -weights_[error] : weights_[error];
            rival.label ^= errors_.labels[error];
        }
        // An undetectable error says nothing about which class the events point to.
        if (errors_.detectors[logical[cycle].first[0]].size() > 0) candidates_.push_back(rival);
    }
    std::sort(candidates_.begin(), candidates_.end(),
              [](const Rival& a, const Rival& b) { return std::tie(a.change, a.cycle) < std::tie(b.change, b.cycle); });
}

/// Fills `rivals_` with the candidates that start a risk, or bring a new label to one.
void Rivals::group(const Rows& logical, CycleSet& trivial) {
    rivals_.clear();
    for (Rival candidate : candidates_) {
        const Row cycle = logical[candidate.cycle];
        const Index added = static_cast<Index>(rivals_.size());
        Index leader = added;
        for (Index error : cycle) {
            for (Index detector : errors_.detectors[error]) {
                if (leader_at_[detector] != kNone) leader = std::min(leader, leader_at_[detector]);
            }
        }
        candidate.leads = leader == added;
        if (!candidate.leads) {
            Index last = leader;
            while (rivals_[last].label != candidate.label && rivals_[last].next != kNone) last = rivals_[last].next;
            if (rivals_[last].label == candidate.label) {
                if (candidate.change - rivals_[last].change >= kHeaviestCycle) continue;
                for (const Difference::Part& part : difference_.split(logical[rivals_[last].cycle], cycle)) {
                    if (part.label == 0) trivial.add(difference_.errors_of(part));
                }
                continue;
            }
            rivals_[last].next = added;
        }
        rivals_.push_back(candidate);
        for (Index error : cycle) {
            for (Index detector : errors_.detectors[error]) {
                if (leader_at_[detector] == kNone) leader_at_[detector] = leader;
            }
        }
    }
    for (const Rival& rival : rivals_) {
        for (Index error : logical[rival.cycle]) {
            for (Index detector : errors_.detectors[error]) leader_at_[detector] = kNone;
        }
    }
}

/// Sets `other_` to the solution that the cycle leads to.
void Rivals::apply(Row cycle, const std::vector<Index>& best) {
    other_.errors = best;
    other_.errors.insert(other_.errors.end(), cycle.begin(), cycle.end());
    cancel_pairs(other_.errors, 0, error_flags_);
}

/// Only where the two solutions differ: the degeneracy of what they share cancels.
void Rivals::add_short_cycles(Row cycle, const std::vector<Index>& best, CycleSet& trivial) {
    apply(cycle, best);
    for (const bool removed : {true, false}) {
        focus_.clear();
        for (Index error : cycle) {
            if (in_best_[error] == removed) focus_.push_back(error);
        }
        short_cycles_.collect(focus_, removed ? best : other_.errors, weights_, detector_flags_, trivial);
    }
}

}  // namespace harmony
