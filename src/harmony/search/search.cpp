#include "harmony/search/search.h"

#include <algorithm>
#include <tuple>

#include "harmony/search/commit_region.h"

namespace harmony {
namespace {

/// While no other class is known, it is taken to be this far away.
constexpr double kUnknownGap = 14;

/// A decision needs only the sign of the log-odds. A confidence needs their size too, however large.
constexpr double kLeastHorizon = 13, kHorizonPastGate = 6.5, kLeastScoringMembers = 28;
/// Erasures let a solution change at no cost, which makes the first member's gaps a poor guide. So a score then
/// searches every ambiguity, more widely and with more members. Gaps up to this still matter at a confidence of 0.999.
constexpr double kHorizonIfErased = 17;
constexpr double kErasedProbability = 0.45;

}  // namespace

Search::Search(const MemberTables& tables, const ShortCycles& short_cycles, const LoneErrors& lone_errors)
    : tables_(tables),
      errors_(tables.model().errors),
      short_cycles_(short_cycles),
      lone_errors_(lone_errors),
      weights_(errors_),
      members_(tables.make_members(weights_)),
      neighbourhoods_(errors_, tables.adjacent),
      synthesis_(tables.model(), weights_),
      class_odds_(tables.model(), short_cycles, weights_),
      posterior_(errors_) {}

void Search::load(const std::vector<Shot>& shots) {
    shots_ = &shots;
    members_->load(shots);
}

void Search::select(Index shot) {
    overlay_ = (*shots_)[shot].overlay;
    apply_overlay(overlay_, weights_);
    members_->select(shot);
}

Search::Decision Search::decide(const Effort& effort, bool needs_solution, uint8_t* prediction, const Poll& poll) {
    const Pass pass{effort, effort.gate, false, needs_solution};
    start(pass, poll);
    if (searched_.empty()) {
        flip_rows(errors_.observables, first_errors_, prediction);
        return {};
    }
    first_prediction_.assign(errors_.prediction_bytes(), 0);
    flip_rows(errors_.observables, first_errors_, first_prediction_.data());
    const Index members = search(pass, poll);
    posterior_.predict(prediction);
    return {posterior_.probability(prediction), members};
}

bool Search::decide_if_lone(Row events, const Effort& effort, uint8_t* prediction) {
    is_lone_ = lone_errors_.explain(events, events_, lone_, prediction);
    if (!is_lone_) return false;
    searched_.clear();
    has_buffer_ = !CommitRegion(errors_, effort.commit).is_everything();
    return true;
}

const std::vector<Index>& Search::solution(const uint8_t* prediction, const Poll& poll) {
    const std::vector<Index>& errors = find_solution(prediction, poll);
    if (has_buffer_) decided_ = errors;
    return errors;
}

const std::vector<Index>& Search::find_solution(const uint8_t* prediction, const Poll& poll) {
    if (!searched_.empty()) return posterior_.solution_for(prediction);
    if (is_lone_) {
        short_cycles_.lighten(lone_);
        return lone_;
    }
    synthesis_.clear();
    members_->propose_first(synthesis_, false, poll);
    return synthesis_.classes().front().errors;
}

Posterior& Search::score(const Effort& effort, const uint8_t* prediction, const Poll& poll) {
    const bool was_overturned =
        !searched_.empty() && !std::equal(first_prediction_.begin(), first_prediction_.end(), prediction);
    const Pass pass = scoring_pass(effort, was_overturned);
    start(pass, poll);
    search(pass, poll);
    if (has_buffer_) follow_decision_in_buffer(effort, prediction, poll);
    posterior_.allow_for_missed_solutions(tables_.missed_per_nat);
    posterior_.add_undetectable_errors(weights_);
    return posterior_;
}

/// Where a score differs from the decision in the buffer alone, that says nothing against what is committed.
void Search::follow_decision_in_buffer(const Effort& effort, const uint8_t* prediction, const Poll& poll) {
    first_prediction_.resize(errors_.prediction_bytes());
    posterior_.predict(first_prediction_.data());
    if (std::equal(first_prediction_.begin(), first_prediction_.end(), prediction)) return;
    const std::vector<Index>& scored = find_solution(first_prediction_.data(), poll);
    posterior_.add_to_reference(row_of(CommitRegion(errors_, effort.commit).differences_in_buffer(decided_, scored)));
}

const Ambiguities& Search::ambiguities(double gate, const Poll& poll) {
    start({{gate}, gate, false}, poll);
    return ambiguities_;
}

Pass Search::scoring_pass(const Effort& effort, bool was_overturned) const {
    Pass pass{effort, std::max(effort.gate + kHorizonPastGate, kLeastHorizon), true};
    pass.effort.close_call = pass.effort.gate = std::min(pass.horizon, tables_.widest_scoring_gate);
    pass.effort.members = std::max(effort.members, kLeastScoringMembers);
    // The ambiguity that overturned the first member must be searched again, however wide it looks.
    if (was_overturned) pass.effort.gate = std::max(pass.effort.gate, effort.gate);
    const double* probabilities = overlay_.probabilities;
    if (std::any_of(probabilities, probabilities + overlay_.size, [](double p) { return p > kErasedProbability; })) {
        pass.effort.gate = pass.horizon = std::max(pass.horizon, kHorizonIfErased);
        pass.effort.members *= 2;
        pass.effort.steps++;
    }
    return pass;
}

void Search::start(const Pass& pass, const Poll& poll) {
    is_lone_ = false;
    ambiguities_.clear();
    first_errors_ = members_->start(pass, ambiguities_, poll);
    searched_.clear();
    const CommitRegion region(errors_, pass.effort.commit);
    has_buffer_ = !region.is_everything();
    for (Index each = 0; each < ambiguities_.size(); each++) {
        if (has_buffer_ && !region.touches(ambiguities_.errors[each])) ambiguities_.gaps[each] = HUGE_VAL;
        if (ambiguities_.gaps[each] < pass.effort.gate) searched_.push_back(each);
    }
}

/// Fills the posterior, and returns how many members ran.
Index Search::search(const Pass& pass, const Poll& poll) {
    posterior_.clear();
    for (Index each = 0; each < ambiguities_.size(); each++) {
        if (ambiguities_.gaps[each] < pass.effort.gate || ambiguities_.gaps[each] == HUGE_VAL) continue;
        posterior_.begin_ambiguity();
        posterior_.add_outcome(ambiguities_.errors[each], ambiguities_.log_odds[each]);
    }
    if (searched_.empty()) {
        posterior_.add_to_reference(first_errors_);
        return 0;
    }
    synthesis_.clear();
    members_->propose_first(synthesis_, true, poll);
    neighbourhoods_.find(synthesis_.classes().front().errors, ambiguities_.errors, searched_, tables_.radius,
                         pass.effort.steps);
    posterior_.add_to_reference(row_of(neighbourhoods_.outside()));
    Index members = 0;
    work_left_ = pass.effort.max_work;
    for (Index each = 0; each < neighbourhoods_.size(); each++) {
        const int64_t share = work_left_ / (neighbourhoods_.size() - each);
        members += search_neighbourhood(neighbourhoods_[each], pass.effort, share, poll);
    }
    return members;
}

Index Search::search_neighbourhood(Neighbourhood neighbourhood, Effort effort, int64_t most_work, const Poll& poll) {
    const std::vector<double>& gaps = ambiguities_.gaps;
    own_ambiguities_.assign(neighbourhood.ambiguities.begin(), neighbourhood.ambiguities.end());
    std::sort(own_ambiguities_.begin(), own_ambiguities_.end(),
              [&](Index a, Index b) { return std::tie(gaps[a], a) < std::tie(gaps[b], b); });
    // Trying an ambiguity solves the neighbourhood once, as a member does. Those tries get at most half of the work.
    const int64_t cost = 1 + neighbourhood.errors.size(), solves = most_work / cost;
    own_ambiguities_.resize(std::min<uint64_t>(own_ambiguities_.size(), std::max<int64_t>(solves / 2, 1)));
    solves_left_ = solves - static_cast<int64_t>(own_ambiguities_.size());
    neighbourhood.ambiguities = row_of(own_ambiguities_);
    if (!neighbourhood.is_everything) {
        own_errors_.assign(neighbourhood.errors.begin(), neighbourhood.errors.end());
        synthesis_.clear();
        synthesis_.absorb(own_errors_);
    }
    members_->focus_on(neighbourhood, synthesis_);
    const Index members = run_members(effort, gaps[own_ambiguities_.front()], poll);
    work_left_ -= std::min(cost * (members + neighbourhood.ambiguities.size()), most_work);
    posterior_.limit_probabilities(1 - members_->unseen_probability(synthesis_));
    if (solves_left_ < 0) {
        // Cut short, it is no surer than the first member was.
        posterior_.limit_probabilities(1 / (1 + std::exp(-gaps[own_ambiguities_.front()])));
        effort.close_call = 0;
    }

    const std::vector<Index>& best = synthesis_.classes().front().errors;
    posterior_.add_to_reference(row_of(best));
    const Rows& logical = CommitRegion(errors_, effort.commit).touching(synthesis_.logical_cycles(), own_cycles_);
    class_odds_.add_ambiguities(best, logical, synthesis_.cycles(), effort, posterior_);
    return members;
}

// Members that lightened the best solution show that the search had not settled, so what they gained counts against
// the gap. While members are lost, the gap says nothing.
Index Search::run_members(const Effort& effort, double first_gap, const Poll& poll) {
    const double least = effort.least_members(first_gap);
    Index member = 0;
    double gain = 0;
    auto gap = [&] { return std::max(std::min(synthesis_.gap(), kUnknownGap) - gain, 0.0); };
    while (member < least || member < effort.members_at(gap()) ||
           member < effort.members_if_lost() * members_->escalation(synthesis_)) {
        if ((solves_left_ -= tables_.members_at_once) < 0) break;
        const double before = synthesis_.classes().front().weight;
        for (const Index end = member + tables_.members_at_once; member < end; member++) {
            members_->propose(member, synthesis_, poll);
            poll();
        }
        gain = before - synthesis_.classes().front().weight;
    }
    return member;
}

}  // namespace harmony
