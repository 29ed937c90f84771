#include "harmony/matching/two_pass.h"

#include <algorithm>
#include <type_traits>

namespace harmony {

bool Syndrome::empty(int roles) const {
    for (int role = 0; role < kNumRoles; role++) {
        if ((roles >> role & 1) && !events[role].empty()) return false;
    }
    return true;
}

void Syndrome::read(const MatchingModel& model, const uint8_t* packed) {
    for (auto& part : events) part.clear();
    for_each_set_bit(packed, model.errors.num_detectors,
                     [&](Index node) { events[model.roles[node]].push_back(node); });
}

TwoPassMatcher::TwoPassMatcher(const MatchingModel& model, const Priors& priors)
    : model_(model),
      priors_(priors),
      matcher_(model.graph),
      first_weights_(priors.first.data()),
      weights_(priors.second),
      keys_(priors.arc_keys) {}

void TwoPassMatcher::overlay(ShotEdges& shot) {
    if (overlaid_.empty() && shot.changes().empty()) return;
    if (first_copy_.empty()) {
        first_copy_ = priors_.first;
        first_weights_ = first_copy_.data();
    }
    restore();
    for (Index edge : overlaid_) {
        const auto [arc, twin] = model_.graph.edges[edge].arcs;
        first_copy_[arc] = first_copy_[twin] = priors_.first[arc];
        weights_[arc] = weights_[twin] = priors_.second[arc];
    }
    overlaid_.clear();
    for (const ShotEdges::Change& change : shot.changes()) {
        const auto [arc, twin] = model_.graph.edges[change.edge].arcs;
        first_copy_[arc] = first_copy_[twin] = priors_.first_weighing == Weighing::kAlone ? change.alone : change.total;
        weights_[arc] = weights_[twin] = priors_.second_weighing == Weighing::kAlone ? change.alone : change.total;
        overlaid_.push_back(change.edge);
    }
    shot_ = overlaid_.empty() ? nullptr : &shot;
}

const std::vector<Index>& TwoPassMatcher::solve(const Syndrome& syndrome, Index member, bool whole) {
    first_edges_.clear();
    edges_.clear();
    const int roles = whole ? kAllRoles : kCarriers;
    if (member == kOnePass) {
        first_pass(syndrome, member, roles, edges_);
    } else if (!syndrome.empty(roles)) {
        first_pass(syndrome, member, whole ? kAllRoles : kReweighters, first_edges_);
        second_pass(syndrome, member, roles, first_edges_, edges_);
    }
    return edges_;
}

void TwoPassMatcher::first_pass(const Syndrome& syndrome, Index member, int roles, std::vector<Index>& edges) {
    if (member < 0) {
        match(syndrome, roles, PlainWeights{first_weights_}, edges, nullptr);
    } else {
        const PerturbedWeights weights{first_weights_, priors_.arc_keys.data(), priors_.perturbation(member, 0)};
        match(syndrome, roles, weights, edges, nullptr);
    }
}

void TwoPassMatcher::second_pass(const Syndrome& syndrome, Index member, int roles, const std::vector<Index>& given,
                                 std::vector<Index>& edges, GapFinder* gap) {
    if (gap == nullptr && syndrome.empty(roles)) return;
    restore();
    if (member < 0) {
        reweight<false>(given, {});
        match(syndrome, roles, PlainWeights{weights_.data()}, edges, gap);
    } else {
        reweight<true>(given, priors_.perturbation(member, 2));
        const PerturbedWeights weights{weights_.data(), keys_.data(), priors_.perturbation(member, 1)};
        match(syndrome, roles, weights, edges, gap);
    }
}

// Roles are matched one at a time, so that leaving some out cannot change how ties fall in the others.
template <class Weights>
void TwoPassMatcher::match(const Syndrome& syndrome, int roles, Weights weights, std::vector<Index>& edges,
                           GapFinder* gap) {
    for (int role = 0; role < kNumRoles; role++) {
        if (!(roles >> role & 1)) continue;
        const bool searched = gap != nullptr && gap->has_roots(role);
        if (searched || !syndrome.events[role].empty()) matcher_.solve(syndrome.events[role], weights, edges);
        if constexpr (std::is_same_v<Weights, PlainWeights>) {
            if (searched) gap->search(role, matcher_, weights, edges);
        }
    }
}

template <bool kPerturbed>
void TwoPassMatcher::list_implications(Index cause, Perturbation perturbation) {
    const Index first = model_.implied.offsets[cause], last = model_.implied.offsets[cause + 1];
    const Weight* own = shot_ && shot_->is_changed(cause) ? shot_->implied_weights(cause).data() : nullptr;
    for (Index entry = first; entry < last; entry++) {
        MatchingModel::Implication implication = model_.implications[entry];
        if (own) implication.weight = own[entry - first];
        if constexpr (kPerturbed) {
            // A member must not drop what the shot says of an edge, such as that it was erased, for a weaker hint.
            const bool is_known = shot_ && shot_->is_changed(model_.implied.values[entry]);
            if (is_known && weights_[implication.arcs[0]] <= implication.weight) continue;
            implication.weight =
                perturbation.apply(implication.weight, random_key(static_cast<uint64_t>(entry) - priors_.seed));
        }
        reweighted_.push_back({implication, 0, 0});
    }
}

// Unperturbed, an edge keeps the lightest of its own and its implied weights. A member's edge drops its own.
template <bool kPerturbed>
void TwoPassMatcher::reweight(const std::vector<Index>& given, Perturbation perturbation) {
    for (size_t k = 0; k < given.size(); k++) {
        if (k + 16 < given.size()) {
            prefetch(&model_.implied.offsets[given[k + 16]]);
            prefetch(model_.implications.data() + model_.implied.offsets[given[k + 8]]);
            prefetch(model_.implications.data() + model_.implied.offsets[given[k + 8] + 1]);
        }
        list_implications<kPerturbed>(given[k], perturbation);
    }
    for (size_t k = 0; k < reweighted_.size(); k++) {
        if (k + 16 < reweighted_.size()) {
            for (Index arc : reweighted_[k + 16].implication.arcs) {
                prefetch(&weights_[arc]);
                if constexpr (kPerturbed) prefetch(&keys_[arc]);
            }
        }
        Reweighting& change = reweighted_[k];
        const auto [arc, twin] = change.implication.arcs;
        change.old_weight = weights_[arc];
        Weight ceiling = change.old_weight;
        if constexpr (kPerturbed) {
            change.old_key = keys_[arc];
            if (change.old_key != 0) ceiling = INT32_MAX;
            keys_[arc] = keys_[twin] = 0;
        }
        weights_[arc] = weights_[twin] = std::clamp(change.implication.weight, 0, ceiling);
    }
}

void TwoPassMatcher::restore() {
    for (auto change = reweighted_.rbegin(); change != reweighted_.rend(); ++change) {
        if (reweighted_.rend() - change > 16) {
            for (Index arc : change[16].implication.arcs) prefetch(&weights_[arc]);
        }
        const auto [arc, twin] = change->implication.arcs;
        weights_[arc] = weights_[twin] = change->old_weight;
        if (change->old_key != 0) keys_[arc] = keys_[twin] = change->old_key;
    }
    reweighted_.clear();
}

}  // namespace harmony
