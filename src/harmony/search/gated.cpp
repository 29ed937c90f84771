#include "harmony/search/gated.h"

#include <algorithm>
#include <utility>

namespace harmony {
namespace {

/// Shots with up to this many events repeat so often that they are remembered even if they needed no search.
constexpr size_t kCommonEvents = 2;
/// What is done besides matching, as measured in the units of `Verdicts::search_work`.
constexpr double kWorkPerDetector = 0.5, kWorkPerSolution = 100, kWorkPerPooledError = 50;

/// Erasures let the other components change at no cost, and with them the edges that they imply. A walk's weight is
/// then a poor guide, so a score searches around every walk, more widely and with this many times the members.
constexpr double kMembersIfErased = 2;
/// In nats. Walks up to this weight still hide rivals that matter at a confidence of 0.999.
constexpr double kHorizonIfErased = 17;
constexpr double kErasedProbability = 0.45;

bool has_erasure(ShotOverlay shot) {
    return std::any_of(shot.probabilities, shot.probabilities + shot.size,
                       [](double p) { return p > kErasedProbability; });
}

/// kNone if there is no walk.
Index lightest_walk(const GapFinder& gap) {
    const auto& walks = gap.walks();
    const auto found =
        std::min_element(walks.begin(), walks.end(), [](const auto& a, const auto& b) { return a.weight < b.weight; });
    return found == walks.end() ? kNone : static_cast<Index>(found - walks.begin());
}

}  // namespace

Gated::Gated(const Model& model, Priors base, Priors members)
    : model_(model), tables_(model, std::move(base), std::move(members)) {}

Verdicts Gated::decode(const uint8_t* shots, size_t num_shots, const Overlay& overlay, const Effort& effort,
                       const std::optional<Effort>& scoring, uint8_t* predictions, const Poll& poll) {
    Verdicts verdicts;
    verdicts.posterior.assign(num_shots, 1);
    verdicts.members.resize(num_shots);
    if (scoring) {
        verdicts.confidence.resize(num_shots);
        verdicts.observable_confidence.resize(num_shots * static_cast<size_t>(errors().num_observables));
    }
    auto work = [&](Workspace& space) {
        if (!(std::exchange(space.effort, effort) == effort)) space.cache.clear();
        for (size_t index = 0; index < num_shots; index++) {
            const Shot shot{shots + index * errors().shot_bytes(), overlay[index],
                            predictions + index * errors().prediction_bytes(), index};
            if (scoring) {
                decide_and_score(space, shot, *scoring, poll, verdicts);
            } else {
                decide(space, shot, poll, verdicts);
            }
        }
    };
    pool_.with(work, tables_);
    return verdicts;
}

void Gated::decide(Workspace& space, const Shot& shot, const Poll& poll, Verdicts& verdicts) const {
    const size_t width = errors().prediction_bytes();
    double& posterior = verdicts.posterior[shot.index];
    Index& members = verdicts.members[shot.index];
    AnswerCache::Key key;
    AnswerCache::Entry* entry = nullptr;
    if (shot.overlay.empty() && AnswerCache::make_key(errors(), shot.events, key)) entry = &space.cache.slot(key);
    if (entry && entry->holds(key)) {
        std::copy_n(entry->prediction.begin(), width, shot.prediction);
        posterior = entry->posterior;
        members = entry->members;
        return;
    }

    LocalSearch& search = space.search;
    search.load(shot.events, shot.overlay);
    const uint64_t arcs_before = search.members.arcs_scanned();
    search.members.start(space.effort.gate, false);
    const uint64_t arcs_after = search.members.arcs_scanned();
    verdicts.gate_work += static_cast<double>(arcs_after - arcs_before) + kWorkPerDetector * errors().num_detectors;
    const bool is_risky = !search.members.gap().walks().empty();
    if (is_risky) {
        const LocalSearch::Tally tally = search.search(space.effort, false, poll);
        search.risks.predict(shot.prediction);
        posterior = search.risks.probability(shot.prediction);
        members = tally.members;
        verdicts.search_work += static_cast<double>(search.members.arcs_scanned() - arcs_after) +
                                kWorkPerSolution * tally.solutions + kWorkPerPooledError * tally.pooled_errors;
    } else {
        flip_rows(model_.edge_observables, search.members.carrier_edges(), shot.prediction);
    }
    if (entry && (is_risky || AnswerCache::num_events(key) <= kCommonEvents)) {
        *entry = {key, {}, members, posterior};
        std::copy_n(shot.prediction, width, entry->prediction.begin());
    }
}

// Which of two equal walks is found depends on how far the finder looks. So a risky shot is decided from the start,
// just as it would be without a score.
void Gated::decide_and_score(Workspace& space, const Shot& shot, Effort scoring, const Poll& poll,
                             Verdicts& verdicts) const {
    LocalSearch& search = space.search;
    search.load(shot.events, shot.overlay);
    const bool is_erased = has_erasure(shot.overlay);
    if (is_erased) scoring.horizon = std::max(scoring.horizon, kHorizonIfErased);
    search.members.start(scoring.horizon, true);
    space.matched.assign(errors().prediction_bytes(), 0);
    flip_rows(model_.edge_observables, search.members.carrier_edges(), space.matched.data());
    if (search.members.gap().is_clear_below(quantize(space.effort.gate))) {
        std::copy(space.matched.begin(), space.matched.end(), shot.prediction);
    } else {
        decide(space, shot, poll, verdicts);
        search.members.start(scoring.horizon, true);
        // The walk that overturned the matching must be searched again, however heavy it looks.
        if (!std::equal(space.matched.begin(), space.matched.end(), shot.prediction)) {
            scoring.gate = std::max(scoring.gate, space.effort.gate);
        }
    }
    if (is_erased) {
        scoring.gate = scoring.horizon;
        scoring.members.at_least *= kMembersIfErased;
        scoring.steps++;
    }
    search.search(scoring, false, poll);
    search.risks.add_undetectable_errors(search.weights);
    verdicts.confidence[shot.index] = search.risks.probability(shot.prediction);
    const size_t row = shot.index * static_cast<size_t>(errors().num_observables);
    search.risks.observable_probabilities(shot.prediction, verdicts.observable_confidence.data() + row);
}

Gaps Gated::gaps(const uint8_t* shots, size_t num_shots, const Overlay& overlay, double limit) {
    Gaps result;
    auto work = [&](Workspace& space) {
        for (size_t index = 0; index < num_shots; index++) {
            space.search.load(shots + index * errors().shot_bytes(), overlay[index]);
            space.search.members.start(limit, false);
            const GapFinder& gap = space.search.members.gap();
            const Index walk = lightest_walk(gap);
            result.weights.push_back(walk == kNone ? limit : gap.walks()[walk].weight);
            result.lengths.push_back(walk == kNone ? 0 : space.search.effective_length(walk));
        }
    };
    pool_.with(work, tables_);
    return result;
}

std::vector<Index> Gated::solution(const uint8_t* shot, ShotOverlay overlay, const Effort& effort,
                                   const uint8_t* prediction, const Poll& poll) {
    std::vector<Index> result;
    auto work = [&](Workspace& space) {
        space.search.load(shot, overlay);
        space.search.members.start(effort.gate, false);
        space.search.search(effort, true, poll);
        result = space.search.risks.solution_for(prediction);
    };
    pool_.with(work, tables_);
    return result;
}

}  // namespace harmony
