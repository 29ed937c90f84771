#include "harmony/search/local_search.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "harmony/search/commit_region.h"

namespace harmony {
namespace {

/// Further cycles are mostly variants of these.
constexpr Index kMostFollowed = 16;
/// Whatever the fit says, each member lowers the first member's risk by this factor at most.
constexpr double kMostReassurance = 3;
/// The sum for a close call keeps so many states for each time that the neighbourhood was solved, within these bounds.
constexpr Index kStatesPerSolve = 8, kFewestStates = 48, kMostStates = 400;

}  // namespace

LocalSearch::LocalSearch(const MemberTables& tables, const ShortCycles& short_cycles, const ErrorWeights& weights,
                         Members& members, Synthesis& synthesis)
    : tables_(tables), members_(members), synthesis_(synthesis), class_odds_(tables.model(), short_cycles, weights) {}

void LocalSearch::begin(const Neighbourhood& neighbourhood, const Ambiguities& ambiguities, const Effort& effort,
                        int64_t most_work) {
    // Cycles come before stretches, and the riskiest of each first.
    order_.assign(neighbourhood.ambiguities.begin(), neighbourhood.ambiguities.end());
    auto key = [&](Index k) { return std::make_tuple(ambiguities[k].place, -ambiguities[k].risk.total, k); };
    std::sort(order_.begin(), order_.end(), [&](Index a, Index b) { return key(a) < key(b); });
    // Until a member has run, the risk is the first member's.
    first_ = place_ = ambiguities[order_.front()];
    pieces_ = count_deciding(neighbourhood.pieces);
    pieces_outside_ = place_.pieces - pieces_;
    place_.place = kNeighbourhood;
    place_.share = 1;
    place_.signs[kSize] = std::log1p(pieces_);
    place_.signs[kFirstGap] = place_.signs[kRelativeGap];
    is_everything_ = neighbourhood.is_everything;
    cost_ = 1 + neighbourhood.pieces.size();
    most_solved_ = most_work / cost_;
    followed_ = last_change_ = 0;
    proposals_.clear();

    synthesis_.clear();
    members_.focus_on(neighbourhood, synthesis_);
    // Following a cycle solves the neighbourhood once, as a member does. That gets at most half of the work.
    for (Index k : order_) {
        if (ambiguities[k].place != kCycle || followed_ == kMostFollowed) break;
        if (followed_ > 0 && 2 * followed_ >= most_solved_) break;
        if (followed_ > 0 && effort.members == kNone && !is_worth(ambiguities[k].risk, followed_, effort)) break;
        members_.follow(ambiguities.pieces()[k], synthesis_);
        followed_++;
    }
}

bool LocalSearch::is_worth(const Risk& risk, Index solved, const Effort& effort) const {
    return risk.worth(pieces_, solved + tables_.members_at_once, effort) > effort.price;
}

void LocalSearch::go_on(const Effort& effort, const Poll& poll) {
    const double first_worth = first_.risk.worth(first_.pieces, tables_.members_at_once, effort);
    auto is_wanted = [&] {
        if (effort.members != kNone) return members() < effort.members;
        return first_worth * std::pow(kMostReassurance, -members()) > effort.price ||
               is_worth(place_.risk, members(), effort);
    };
    while (is_wanted()) {
        if (solved() + tables_.members_at_once > most_solved_) break;
        for (Index k = 0; k < tables_.members_at_once; k++) {
            const double before = synthesis_.classes().front().weight;
            proposals_.push_back(members_.propose(members(), synthesis_, poll));
            if (synthesis_.classes().front().weight < before) last_change_ = members();
            poll();
        }
        assess();
    }
}

const Ambiguity& LocalSearch::report(const Effort& effort, Posterior& posterior) {
    const CommitRegion region(tables_.model().errors, effort.commit);
    const ClassOdds::Rivals rivals = class_odds_.add_ambiguities(
        synthesis_.classes().front().errors, region.touching(synthesis_.logical_cycles(), own_cycles_),
        synthesis_.cycles(), solved() < most_solved_ ? effort.close_call : 0,
        std::clamp(kStatesPerSolve * solved(), kFewestStates, kMostStates), posterior);
    place_.risk.seen = rivals.odds;
    const bool is_trusted = effort.members != kNone && members() >= effort.members;
    if (!is_trusted) posterior.add_risk(is_everything_ ? Row{} : rivals.lightest, place_.risk.unseen);
    return place_;
}

double LocalSearch::count_deciding(Row pieces) const {
    return static_cast<double>(
        std::count_if(pieces.begin(), pieces.end(), [&](Index piece) { return tables_.decides[piece]; }));
}

// A solution that many members repeat would hardly have hidden a lighter one from them all (Good and Turing).
void LocalSearch::assess() {
    const double unit = tables_.model().typical_weight;
    const Solution& best = synthesis_.classes().front();
    double pieces = pieces_outside_, repeats = 0;
    for (Index error : best.errors) pieces += count_deciding(tables_.model().pieces_of[error]);
    for (const Proposal& each : proposals_) {
        if (each.label == best.label) repeats += std::exp((best.weight - each.weight) / unit);
    }
    place_.set_pieces(std::max(pieces, 0.0));
    place_.set_gap(synthesis_.gap(), unit);
    place_.signs[kMembers] = std::log1p(members());
    place_.signs[kRepeats] = std::log1p(repeats);
    place_.signs[kUnchanged] = std::log1p(members() - last_change_);
    place_.risk = Risk(tables_.kind, kNeighbourhood, place_.signs, std::exp(-synthesis_.gap()));
}

}  // namespace harmony
