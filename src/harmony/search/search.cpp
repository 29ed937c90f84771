#include "harmony/search/search.h"

#include <algorithm>
#include <cmath>

#include "harmony/search/commit_region.h"

namespace harmony {
namespace {

/// Matching finds its own way through the whole graph. It needs only the pieces within so many steps of its cycles,
/// but a small solution of a short experiment is taken whole.
constexpr Index kMatchingSteps = 5;

/// Knowing a risk is worth less than removing it. A confidence also resolves nothing below this price or share.
constexpr double kScoringMarkup = 3, kLeastScoringPrice = 3e-6, kScoringShare = 5e-3;
/// In nats. It needs the size of the log-odds, and not just their sign.
constexpr double kScoringHorizon = 13, kScoringCloseCall = 3;

Effort scoring(Effort effort) {
    effort.is_scoring = true;
    effort.price = std::max(kScoringMarkup * effort.price, kLeastScoringPrice);
    effort.least_share = kScoringShare;
    effort.horizon = std::max(effort.horizon, kScoringHorizon);
    effort.close_call = std::max(effort.close_call, kScoringCloseCall);
    return effort;
}

}  // namespace

Search::Search(const SearchTables& tables)
    : shared_(tables),
      tables_(*tables.members),
      model_(tables_.model()),
      weights_(model_.errors),
      members_(tables_.make_members(weights_)),
      few_errors_(tables_, tables.index, weights_),
      ambiguities_(tables_, tables.expectations),
      neighbourhoods_(model_.pieces, tables_.adjacent),
      synthesis_(model_, weights_),
      local_search_(tables_, tables.short_cycles, weights_, *members_, synthesis_),
      posterior_(model_.errors),
      scored_(model_.errors),
      lifter_(model_, weights_),
      difference_(model_.errors, weights_),
      piece_flags_(model_.num_pieces()) {}

void Search::load(const std::vector<Shot>& shots) {
    shots_ = &shots;
    members_->load(shots);
}

void Search::select(Index shot) {
    shot_ = (*shots_)[shot];
    apply_overlay(shot_.overlay, weights_);
    members_->select(shot);
}

Search::Decision Search::decide(const Effort& effort, bool will_score, uint8_t* prediction, const Poll& poll) {
    is_lone_ = false;
    searched_.clear();
    list_open(effort, poll);
    // The score of a blind model reads no neighbourhood.
    const Index members = search(effort, will_score && !model_.is_blind(), poll);
    if (searched_.empty()) {
        flip_rows(model_.pieces.observables, found_.solution, prediction);
        return {};
    }
    posterior_.predict(prediction);
    return {posterior_.probability(prediction), members};
}

bool Search::decide_if_lone(Row events, uint8_t* prediction) {
    searched_.clear();
    return is_lone_ = shared_.lone_errors.explain(events, events_, lone_, prediction);
}

const std::vector<Index>& Search::solution(const uint8_t* prediction, const Poll& poll) {
    if (is_lone_) {
        shared_.short_cycles.lighten(lone_);
        return lone_;
    }
    synthesis_.clear();
    if (searched_.empty()) {
        members_->propose_first(synthesis_, poll);
        for (const Solution& each : few_errors_.explanations()) {
            if (each.label == synthesis_.classes().front().label) synthesis_.absorb(each.errors);
        }
    } else {
        // Outside the neighbourhoods, nothing has been lifted yet.
        const std::vector<Index>& errors = posterior_.solution_for(prediction);
        synthesis_.absorb(errors);
        pieces_.clear();
        for (Index error : errors)
            pieces_.insert(pieces_.end(), model_.pieces_of[error].begin(), model_.pieces_of[error].end());
        cancel_pairs(pieces_, 0, piece_flags_);
        lifter_.lift(pieces_, errors_);
        synthesis_.absorb(errors_);
    }
    return synthesis_.classes().front().errors;
}

Posterior& Search::score(const Effort& effort, const Poll& poll) {
    if (model_.is_blind()) {
        scored_.clear();
    } else if (searched_.empty() || !neighbourhoods_.is_everything()) {
        list_open(scoring(effort), poll);
        // A new neighbourhood could overlap one of the decision's, and count its rivals twice.
        if (searched_.empty()) {
            scored_.clear();
            scored_.add_to_reference(errors_of(row_of(found_.solution)));
            search(scoring(effort), false, poll);
        }
        for (Index k : open_) {
            const Ambiguity& each = ambiguities_[k];
            const Row pieces = ambiguities_.pieces()[k];
            if (!searched_.empty() && neighbourhoods_.touch(pieces)) continue;
            if (each.place == kStretch && effort.members != kNone) continue;
            scored_.add_risk(errors_of(each.place == kCycle ? pieces : Row{}), each.share * each.risk.unseen);
        }
    }
    scored_.add_undetectable_errors(weights_);
    return scored_;
}

const std::vector<Ambiguity>& Search::survey(const Effort& effort, uint8_t* prediction, const Poll& poll) {
    if (effort.members != kNone) {
        decide(effort, false, prediction, poll);
        return searched_;
    }
    Effort thorough = effort;
    thorough.is_scoring = true;
    list_open(thorough, poll);
    flip_rows(model_.pieces.observables, found_.solution, prediction);
    return ambiguities_.all();
}

void Search::list_open(const Effort& effort, const Poll& poll) {
    found_.clear();
    members_->start(effort.horizon, effort.is_scoring, found_, poll);
    few_errors_.explain(shot_.events, effort.horizon, found_);
    // A stretch of matching is never worth a search.
    ambiguities_.list(found_, shot_.overlay, effort.is_scoring || tables_.kind != MemberTables::kMatching);
    const CommitRegion region(model_.errors, effort.commit);
    open_.clear();
    for (Index k = 0; k < ambiguities_.pieces().size(); k++) {
        const Row pieces = ambiguities_.pieces()[k];
        if (region.is_everything() || pieces.size() == 0 || region.touches(errors_of(pieces))) open_.push_back(k);
    }
}

/// Searches around the open ambiguities that are worth it. Returns how many members ran.
Index Search::search(const Effort& effort, bool will_score, const Poll& poll) {
    const double price = effort.members == kNone ? effort.price : -HUGE_VAL;
    chosen_.clear();
    for (Index k : open_) {
        const Ambiguity& each = ambiguities_[k];
        if (each.risk.worth(each.pieces, tables_.members_at_once, effort) > price) chosen_.push_back(k);
    }
    if (chosen_.empty()) return 0;
    pieces_ = found_.solution;
    members_->append_other_pieces(pieces_, poll);
    if (!effort.is_scoring) {
        posterior_.clear();
        posterior_.add_to_reference(errors_of(row_of(pieces_)));
    }
    if (will_score) {
        scored_.clear();
        scored_.add_to_reference(errors_of(row_of(pieces_)));
    }
    if (tables_.kind == MemberTables::kMatching) {
        const Ball ball{0, pieces_.size() <= 2 * kMatchingSteps ? tables_.span.size : 0};
        neighbourhoods_.find(pieces_, ambiguities_.pieces(), chosen_, ball, kMatchingSteps);
    } else {
        neighbourhoods_.find(pieces_, ambiguities_.pieces(), chosen_, tables_.span, 0);
    }
    Posterior& posterior = effort.is_scoring ? scored_ : posterior_;
    Index members = 0;
    int64_t work_left = effort.max_work;
    for (Index k = 0; k < neighbourhoods_.size(); k++) {
        const Neighbourhood neighbourhood = neighbourhoods_[k];
        const int64_t most_work = work_left / (neighbourhoods_.size() - k);
        local_search_.begin(neighbourhood, ambiguities_, effort, most_work);
        if (static_cast<size_t>(neighbourhood.pieces.size()) == pieces_.size()) {
            for (const Solution& each : few_errors_.explanations()) synthesis_.absorb(each.errors);
        }
        local_search_.go_on(effort, poll);
        searched_.push_back(local_search_.report(effort, posterior));
        add_change(errors_of(neighbourhood.pieces), effort, posterior);
        members += local_search_.members();
        work_left -= std::min(local_search_.work(), most_work);
        if (!will_score) continue;
        add_change(errors_of(neighbourhood.pieces), effort, scored_);
        decided_ = synthesis_.classes().front().errors;
        members_->look_closer(synthesis_);
        local_search_.go_on(scoring(effort), poll);
        local_search_.report(scoring(effort), scored_);
        add_change(row_of(decided_), scoring(effort), scored_);
    }
    return members;
}

/// Moves the posterior's reference from these errors to the best solution.
void Search::add_change(Row from, const Effort& effort, Posterior& posterior) {
    for (const Difference::Part& part : difference_.split(from, row_of(synthesis_.classes().front().errors))) {
        // Where a score differs from the decision in the buffer alone, that says nothing against what is committed.
        const Row cycle = difference_.errors_of(part);
        if (!effort.is_scoring || CommitRegion(model_.errors, effort.commit).touches(cycle))
            posterior.add_to_reference(cycle);
    }
}

/// Each piece as an error of its own. Valid until the next call.
Row Search::errors_of(Row pieces) {
    errors_.clear();
    for (Index piece : pieces) errors_.push_back(model_.piece_errors[piece]);
    return row_of(errors_);
}

}  // namespace harmony
