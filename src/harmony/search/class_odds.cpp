#include "harmony/search/class_odds.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

namespace harmony {
namespace {

/// Counting a logical cycle's degeneracy takes time in the size of the solution, so only the lightest get it.
constexpr Index kMaxCounted = 48;
/// A larger pool would overflow its sum anyway.
constexpr size_t kMaxPooled = 2000;

}  // namespace

ClassOdds::ClassOdds(const Model& model, const ShortCycles& short_cycles, const ErrorWeights& weights)
    : errors_(model.errors),
      is_ablated_(model.ablation.degeneracy),
      short_cycles_(short_cycles),
      weights_(weights),
      difference_(errors_, weights),
      degeneracy_(errors_, weights),
      pool_sum_(errors_, weights),
      in_best_(errors_.size()),
      error_flags_(errors_.size()),
      detector_flags_(errors_.num_detectors),
      leader_at_(errors_.num_detectors, kNone) {}

ClassOdds::Rivals ClassOdds::add_ambiguities(const std::vector<Index>& best, const Rows& logical, CycleSet& trivial,
                                             double close_call, Index states, Posterior& posterior) {
    Rivals rivals;
    if (logical.size() == 0) return rivals;
    for (Index error : best) in_best_[error] = 1;
    sort_by_weight(logical);
    group(logical, trivial);
    const Index num_kept = static_cast<Index>(kept_.size());
    const Index num_counted = is_ablated_ ? 0 : std::min(num_kept, kMaxCounted);
    for (Index k = 0; k < num_counted && kept_[k].change < close_call; k++) {
        add_short_cycles(logical[kept_[k].cycle], best, trivial);
    }

    std::optional<double> own_degeneracy;
    auto log_odds_from_cycles = [&](Index k) {
        if (k >= num_counted) return -kept_[k].change;
        if (!own_degeneracy) {
            other_.errors = best;
            own_degeneracy = degeneracy_.log_factor(other_, trivial.rows());
        }
        apply(logical[kept_[k].cycle], best);
        return degeneracy_.log_factor(other_, trivial.rows()) - *own_degeneracy - kept_[k].change;
    };
    for (Index leader = 0; leader < num_kept; leader++) {
        if (kept_[leader].leader != leader) continue;
        bool summed = false;
        if (leader < num_counted && kept_[leader].change < close_call) {
            fill_pool(leader, logical, trivial.rows());
            summed = pool_.size() <= kMaxPooled &&
                     pool_sum_.sum(pool_, logical[kept_[leader].cycle].size(), in_best_, states);
        }
        posterior.begin_ambiguity();
        double total = 1, highest = 1;
        for (Index k = leader; k != kNone; k = kept_[k].next) {
            const double odds = summed ? pool_sum_.odds(kept_[k].label) / pool_sum_.odds(0) : 0;
            const double log_odds = std::isnormal(odds) ? std::log(odds) : log_odds_from_cycles(k);
            posterior.add_outcome(logical[kept_[k].cycle], log_odds);
            total += std::exp(log_odds);
            highest = std::max(highest, std::exp(log_odds));
        }
        rivals.odds += total / highest - 1;
    }
    for (Index error : best) in_best_[error] = 0;
    if (num_kept > 0) rivals.lightest = logical[kept_.front().cycle];
    return rivals;
}

void ClassOdds::sort_by_weight(const Rows& logical) {
    candidates_.clear();
    for (Index cycle = 0; cycle < logical.size(); cycle++) {
        LogicalCycle each{0, cycle, 0, kNone, kNone};
        for (Index error : logical[cycle]) {
            each.change += in_best_[error] ? -weights_[error] : weights_[error];
            each.label ^= errors_.labels[error];
        }
        // An undetectable error says nothing about which class the events point to.
        if (errors_.detectors[logical[cycle].first[0]].size() > 0) candidates_.push_back(each);
    }
    std::sort(candidates_.begin(), candidates_.end(), [](const LogicalCycle& a, const LogicalCycle& b) {
        return std::tie(a.change, a.cycle) < std::tie(b.change, b.cycle);
    });
}

/// Fills `kept_` with the candidates that start an ambiguity, or bring a new label to one.
void ClassOdds::group(const Rows& logical, CycleSet& trivial) {
    kept_.clear();
    for (LogicalCycle& candidate : candidates_) {
        const Row cycle = logical[candidate.cycle];
        const Index added = static_cast<Index>(kept_.size());
        Index leader = added;
        for (Index error : cycle) {
            for (Index detector : errors_.detectors[error]) {
                if (leader_at_[detector] != kNone) leader = std::min(leader, leader_at_[detector]);
            }
        }
        candidate.leader = leader;
        if (leader != added) {
            Index last = leader;
            while (kept_[last].label != candidate.label && kept_[last].next != kNone) last = kept_[last].next;
            if (kept_[last].label == candidate.label) {
                if (candidate.change - kept_[last].change >= kHeaviestCycle) continue;
                for (const Difference::Part& part : difference_.split(logical[kept_[last].cycle], cycle)) {
                    if (part.label == 0) trivial.add(difference_.errors_of(part));
                }
                continue;
            }
            kept_[last].next = added;
        }
        kept_.push_back(candidate);
        for (Index error : cycle) {
            for (Index detector : errors_.detectors[error]) {
                if (leader_at_[detector] == kNone) leader_at_[detector] = leader;
            }
        }
    }
    for (const LogicalCycle& each : kept_) {
        for (Index error : logical[each.cycle]) {
            for (Index detector : errors_.detectors[error]) leader_at_[detector] = kNone;
        }
    }
}

/// Gathers the light logical cycles of an ambiguity, the cycles that share an error with them, and then every other
/// error of the model that stays within the detectors of those. The leader's cycle comes first.
void ClassOdds::fill_pool(Index leader, const Rows& logical, const Rows& trivial) {
    pool_.clear();
    for (const LogicalCycle& candidate : candidates_) {
        if (candidate.change >= kept_[leader].change + kHeaviestCycle) break;
        if (candidate.leader == leader) add_to_pool(logical[candidate.cycle]);
    }
    focus_.clear();
    for (Index cycle = 0; cycle < trivial.size(); cycle++) {
        const Row row = trivial[cycle];
        if (std::any_of(row.begin(), row.end(), [&](Index error) { return error_flags_[error]; }))
            focus_.push_back(cycle);
    }
    for (Index cycle : focus_) add_to_pool(trivial[cycle]);

    focus_.clear();
    for (Index error : pool_) {
        for (Index detector : errors_.detectors[error]) {
            if (!std::exchange(detector_flags_[detector], uint8_t{1})) focus_.push_back(detector);
        }
    }
    for (Index detector : focus_) {
        for (const Index& error : short_cycles_.errors_starting_at(detector)) {
            uint8_t within = 1;
            for (Index other : errors_.detectors[error]) within &= detector_flags_[other];
            if (within) add_to_pool({&error, &error + 1});
        }
    }
    for (Index detector : focus_) detector_flags_[detector] = 0;
    for (Index error : pool_) error_flags_[error] = 0;
}

void ClassOdds::add_to_pool(Row errors) {
    for (Index error : errors) {
        if (!std::exchange(error_flags_[error], uint8_t{1})) pool_.push_back(error);
    }
}

/// Sets `other_` to the solution that the cycle leads to.
void ClassOdds::apply(Row cycle, const std::vector<Index>& best) {
    other_.errors = best;
    other_.errors.insert(other_.errors.end(), cycle.begin(), cycle.end());
    cancel_pairs(other_.errors, 0, error_flags_);
}

/// Only where the two solutions differ: the degeneracy of what they share cancels.
void ClassOdds::add_short_cycles(Row cycle, const std::vector<Index>& best, CycleSet& trivial) {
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
