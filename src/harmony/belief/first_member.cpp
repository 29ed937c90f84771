#include "harmony/belief/first_member.h"

#include <algorithm>
#include <utility>

#include "harmony/belief/few_errors.h"

namespace harmony {
namespace {

/// For each nat by which the solution and the beliefs disagree about a piece; see `kScoringGate`.
constexpr double kGapPerDisagreement = 2.2;
/// A run of its own costs a shot about this many times as much for each detector as a shared one.
constexpr size_t kCostOfOwnRun = 16;
/// In nats. A score eliminates this much deeper at a time until it has a logical cycle, and at last takes every piece.
constexpr float kDeeper = 3, kDeepest = 25;

}  // namespace

FirstMember::FirstMember(const BeliefTables& tables, const ErrorWeights& weights, const std::vector<float>& odds,
                         BeliefMember& member, Replacements& replacements)
    : tables_(tables),
      weights_(weights),
      odds_(odds),
      member_(member),
      clusters_(tables, replacements),
      crowds_(tables),
      loaded_beliefs_{Beliefs(tables.vectors), Beliefs(tables.vectors)},
      part_(tables),
      part_beliefs_(tables.vectors) {}

void FirstMember::load(const std::vector<Shot>& shots) {
    shots_ = &shots;
    is_propagated_ = {};
    for (size_t lane = 0; lane < shots.size(); lane++) {
        events_[lane].clear();
        for_each_set_bit(shots[lane].events, tables_.model().errors.num_detectors, [&](Index detector) {
            require(tables_.places[detector] != kNone, kUnexplained);
            events_[lane].push_back(tables_.places[detector]);
        });
    }
}

Row FirstMember::start(const Pass& pass, Ambiguities& found, const Poll& poll) {
    is_scoring_ = pass.is_scoring;
    Reach reach(pass);
    // The many detectors of a piece partly repeat each other, and beliefs that are too sure hide every rival.
    if (tables_.is_dense()) reach.power = Reach(kScoringGate).power;
    if (!propagate_if_quiet(reach, poll)) propagate_loaded(reach);
    errors_.clear();
    clusters_.clear();
    const double gate = pass.effort.gate;
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!tables_.decides[sector]) continue;
        solve(sector, static_cast<float>(gate), poll);
        for (Index piece : pieces_) errors_.push_back(tables_.graph.alone_errors[piece]);
        find_ambiguities(sector, gate, found);
        if (!tables_.model().ablation.escalation) crowds_.find(pieces_, log_odds_, overlay(), gate, found);
    }
    for (Index k = 0; k < clusters_.cycles().size(); k++) {
        const auto [change, label] = clusters_.alternatives()[k];
        const double gap = std::max(change, 0.0f);
        // A lighter solution of the same class changes no prediction.
        if (gap >= gate || (label == 0 && tables_.model().errors.num_observables > 0)) continue;
        for (Index piece : clusters_.cycles()[k]) found.errors.values.push_back(tables_.graph.alone_errors[piece]);
        found.end(gap, label == 0 ? Ambiguities::kNoCycle : -gap);
    }
    if (!tables_.model().ablation.small_clusters) find_small_explanations(gate, found);
    return row_of(errors_);
}

/// A score needs the whole model, since every round of it adds to the failure probability.
bool FirstMember::propagate_if_quiet(const Reach& reach, const Poll& poll) {
    const Levels& levels = tables_.levels;
    const Index radius = tables_.span.radius;
    if (is_scoring_ || !overlay().empty() || static_cast<size_t>(levels.size()) < kCostOfOwnRun * radius) return false;
    flipped_.clear();
    levels_.clear();
    for (Index place : events()) {
        flipped_.push_back(tables_.detector_at[place]);
        levels_.push_back(levels.of_detector[flipped_.back()]);
    }
    std::sort(levels_.begin(), levels_.end());
    detectors_.clear();
    Index next = 0;
    for (Index level : levels_) {
        for (next = std::max(next, level - radius); next <= level + radius && next < levels.size(); next++) {
            detectors_.insert(detectors_.end(), levels.detectors[next].begin(), levels.detectors[next].end());
        }
        if (detectors_.size() * kCostOfOwnRun > tables_.detector_at.size()) return false;
    }
    part_.cut(row_of(detectors_), row_of(flipped_));
    beliefs_ = &part_beliefs_;
    lane_ = 0;
    beliefs_->begin(part_.graph(), 1);
    for (Index event : part_.events()) beliefs_->add_event(event, lane_);
    beliefs_->propagate(Propagation::unperturbed(odds_.data(), reach.power, reach.first_depth));
    // A long chain of errors can leave its two ends in parts that have no boundary.
    return member_.can_solve(*beliefs_, lane_, part_.events(), poll);
}

void FirstMember::propagate_loaded(const Reach& reach) {
    beliefs_ = &loaded_beliefs_[is_scoring_];
    lane_ = shot_;
    if (std::exchange(is_propagated_[is_scoring_], true)) return;
    Propagation propagation = Propagation::unperturbed(tables_.odds.data(), reach.power, reach.first_depth);
    const int lanes = static_cast<int>(shots_->size());
    const auto stride = static_cast<size_t>(tables_.shots_at_once);
    beliefs_->begin(tables_.graph, lanes);
    for (int lane = 0; lane < lanes; lane++) {
        for (Index place : events_[lane]) beliefs_->add_event(place, lane);
        const ShotOverlay own = (*shots_)[lane].overlay;
        if (own.empty()) continue;
        lane_factors_.resize(odds_.size() * stride, 1);
        propagation.error_factors = {lane_factors_.data(), 0, stride, SIZE_MAX};
        tables_.for_each_own_odds(
            own, [&](Index error, float odds) { lane_factors_[error * stride + lane] = odds / tables_.odds[error]; });
    }
    beliefs_->propagate(propagation);
    for (int lane = 0; lane < lanes; lane++) {
        tables_.for_each_own_odds((*shots_)[lane].overlay,
                                  [&](Index error, float) { lane_factors_[error * stride + lane] = 1; });
    }
}

/// Leaves the solution in `pieces_`, in the numbers of the whole graph, and the beliefs in them in `log_odds_`.
void FirstMember::solve(int sector, float margin, const Poll& poll) {
    const bool is_part = beliefs_ == &part_beliefs_;
    const std::vector<Index>& own_events = is_part ? part_.events() : events();
    member_.solve(*beliefs_, lane_, sector, own_events, poll);
    if (is_scoring_ && tables_.graph.carries_observable[sector]) {
        float depth = Reach(kScoringGate).first_depth;
        const Exchange& exchange = member_.sector(sector);
        while (exchange.logical_moves().empty() && exchange.size() < kMostDeepPieces / 2 && depth < HUGE_VALF) {
            depth = depth < kDeepest ? depth + kDeeper : HUGE_VALF;
            member_.solve(*beliefs_, lane_, sector, own_events, poll, depth);
        }
    }
    pieces_.clear();
    log_odds_.clear();
    member_.sector(sector).for_each_chosen_piece([&](Index piece) {
        pieces_.push_back(tables_.piece_places[beliefs_->graph().model_pieces[piece]]);
        log_odds_.push_back(beliefs_->log_odds(piece, lane_));
    });
    if (tables_.model().ablation.small_clusters) return;
    // The beliefs about the other sector may be wrong too, so they can only make a piece lighter.
    auto weight_of = [&](Index piece) {
        const float marginal = tables_.marginal_weights[piece];
        return is_part ? marginal : std::min(member_.weight_of(piece, *beliefs_, lane_), marginal);
    };
    clusters_.search(pieces_, weight_of, margin, is_scoring_ && margin > 0);
}

// Cycles past the gate are left out. Most are variants of each other, and would count as if they were independent.
// A score that has no other keeps the lightest, which orders the shots that are nearly certain.
void FirstMember::find_ambiguities(int sector, double gate, Ambiguities& found) {
    const Exchange& exchange = member_.sector(sector);
    auto add = [&](Index piece) { found.errors.values.push_back(beliefs_->graph().alone_errors[piece]); };
    const std::vector<Exchange::Move>& moves = exchange.logical_moves();
    const auto lightest = std::min_element(moves.begin(), moves.end());
    for (auto move = moves.begin(); move != moves.end(); ++move) {
        const double gap = std::max(move->change, 0.0f);
        if (gap >= gate && !(is_scoring_ && move == lightest)) continue;
        exchange.for_each_piece(move->candidate, add);
        found.end(gap, -gap);
    }
    for (Index candidate = 0; candidate < exchange.size(); candidate++) {
        const Index piece = exchange.candidates.pieces[candidate];
        const float log_odds = beliefs_->log_odds(piece, lane_);
        const double disagreement = exchange.is_chosen(candidate) ? -log_odds : log_odds;
        const double gap = std::max(kScoringGate - kGapPerDisagreement * disagreement, 0.0);
        if (disagreement <= 0 || gap >= gate) continue;
        add(piece);
        found.end(gap, Ambiguities::kNoCycle);
    }
}

// The first solution has not been lifted, so its weight is known only if it is one of these.
void FirstMember::find_small_explanations(double gate, Ambiguities& found) {
    explain_by_two_errors(tables_, weights_, events(), small_);
    label_ = 0;
    for (Index error : errors_) label_ ^= tables_.model().errors.labels[error];
    const auto own =
        std::find_if(small_.begin(), small_.end(), [&](const Solution& each) { return each.label == label_; });
    for (const Solution& each : small_) {
        const double gap = own == small_.end() ? 0 : std::max(each.weight - own->weight, 0.0);
        if (each.label == label_ || gap >= gate) continue;
        found.errors.values.insert(found.errors.values.end(), each.errors.begin(), each.errors.end());
        found.end(gap, Ambiguities::kNoCycle);
    }
}

void FirstMember::propose(Synthesis& synthesis, bool will_search, const Poll& poll) {
    const Index num_deciding = clusters_.cycles().size();
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!tables_.decides[sector]) solve(sector, 0, poll);
    }
    member_.forget();
    member_.lift_into(synthesis);
    const Rows& cycles = clusters_.cycles();
    auto add_cycle = [&](Index k) {
        for (Index piece : cycles[k]) pieces_.push_back(tables_.graph.model_pieces[piece]);
    };
    // The other sector's alternatives are all lighter, and pieces lift best if both sectors are right.
    pieces_.clear();
    for (Index k = num_deciding; k < cycles.size(); k++) add_cycle(k);
    member_.lift_into(synthesis, row_of(pieces_));
    const size_t num_others = pieces_.size();
    for (Index k = 0; k < num_deciding; k++) {
        const auto [change, label] = clusters_.alternatives()[k];
        if (label != 0 && (!will_search || change >= 0)) continue;
        pieces_.resize(num_others);
        add_cycle(k);
        member_.lift_into(synthesis, row_of(pieces_));
    }
    member_.propose(synthesis, !will_search);
    for (const Solution& each : small_) {
        if (will_search || each.label == label_) synthesis.absorb(each.errors);
    }
}

}  // namespace harmony
