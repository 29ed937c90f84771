#include "harmony/belief/shot_search.h"

#include <algorithm>
#include <cmath>

namespace harmony {

HypergraphSearch::HypergraphSearch(const Hypergraph& model, bool use_avx2)
    : risks(model.errors),
      model_(model),
      weights_(model.errors),
      odds_(model.odds),
      first_beliefs_(use_avx2),
      member_(model.lifting, weights_, odds_),
      members_(model, member_, odds_, use_avx2),
      classes_(model.errors, model.short_cycles, weights_),
      regions_(model) {}

void HypergraphSearch::begin(const std::vector<Shot>& shots, const HypergraphEffort& effort) {
    static constexpr Lanes kOnes{{1, 1, 1, 1, 1, 1, 1, 1}}, kZeros{};
    shots_ = shots;
    first_beliefs_.begin(model_.graph);
    Propagation propagation;
    propagation.odds = model_.odds.data();
    propagation.error_factors = {kOnes.lane, 0, 0, 0};
    propagation.piece_shifts = {kZeros.lane, 0, 0, 0};
    std::fill_n(propagation.power.lane, kLanes, effort.first_power);
    propagation.iterations = effort.iterations;
    propagation.sweeps = effort.sweeps;
    propagation.seed = 0;
    propagation.depth = effort.first_depth;

    for (int lane = 0; lane < static_cast<int>(shots.size()); lane++) {
        events_[lane].clear();
        for_each_set_bit(shots[lane].events, model_.errors.num_detectors, [&](Index detector) {
            const Index place = model_.places[detector];
            require(place != kNone, "No set of errors explains the events.");
            events_[lane].push_back(place);
            first_beliefs_.add_event(place, lane);
        });
        const ShotOverlay overlay = shots[lane].overlay;
        if (overlay.empty()) continue;
        lane_factors_.resize(odds_.size(), kOnes);
        propagation.error_factors = {lane_factors_.data()->lane, 0, kLanes, SIZE_MAX};
        for (Index k = 0; k < overlay.size; k++) {
            const Index error = overlay.errors[k];
            lane_factors_[error].lane[lane] = model_.warm_odds(overlay.probabilities[k]) / model_.odds[error];
        }
    }
    first_beliefs_.propagate(propagation);
    for (const Shot& shot : shots) {
        for (Index k = 0; k < shot.overlay.size; k++) lane_factors_[shot.overlay.errors[k]] = kOnes;
    }
}

void HypergraphSearch::use_overlay(ShotOverlay overlay) {
    apply_overlay(overlay, weights_);
    for (Index error : overlaid_) odds_[error] = model_.odds[error];
    overlaid_.assign(overlay.errors, overlay.errors + overlay.size);
    for (Index k = 0; k < overlay.size; k++) odds_[overlay.errors[k]] = model_.warm_odds(overlay.probabilities[k]);
}

Index HypergraphSearch::search(int lane, const HypergraphEffort& effort, bool whole, const Poll& poll) {
    const PieceGraph& graph = model_.graph;
    use_overlay(shots_[lane].overlay);
    risks.clear();
    risks.add_undetectable_errors(weights_);

    doubts_.clear();
    errors_.clear();
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!graph.carries_observable[sector]) continue;
        member_.solve(first_beliefs_, lane, sector, events_[lane], poll);
        member_.sector(sector).for_each_chosen_piece(
            [&](Index piece) { errors_.push_back(graph.alone_errors[piece]); });
        find_doubts(lane, sector, effort);
    }
    if (doubts_.empty() && !whole) {
        risks.add_to_reference(row_of(errors_));
        return 0;
    }

    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!graph.carries_observable[sector]) member_.solve(first_beliefs_, lane, sector, events_[lane], poll);
    }
    classes_.clear();
    member_.forget();
    if (doubts_.empty()) {
        member_.lift_into(classes_);
        risks.add_to_reference(row_of(classes_.classes()[0].errors));
        return 0;
    }
    member_.propose(classes_);
    if (!regions_.find(doubts_)) {
        member_.propose_rivals(classes_, effort.rival_margin, 1);
        return run_members(graph, events_[lane], effort, poll);
    }

    regions_.split(classes_.classes()[0].errors);
    risks.add_to_reference(row_of(regions_.outside()));
    Index members = 0;
    for (Index region = 0; region < regions_.size(); region++) {
        regions_.extract(region, region_graph_, region_events_);
        classes_.clear();
        member_.forget();
        classes_.absorb(regions_.inside(region));
        members += run_members(region_graph_, region_events_, effort, poll);
    }
    return members;
}

/// Adds the detectors of light logical cycles, and of pieces on which the solution and the beliefs disagree.
void HypergraphSearch::find_doubts(int lane, int sector, const HypergraphEffort& effort) {
    const Exchange& exchange = member_.sector(sector);
    auto doubt = [&](Index piece) {
        const Row detectors = model_.graph.detectors[piece];
        doubts_.insert(doubts_.end(), detectors.begin(), detectors.end());
    };
    for (const Exchange::Move& move : exchange.logical_moves()) {
        if (move.change < effort.gate) exchange.for_each_piece(move.candidate, doubt);
    }
    for (Index candidate = 0; candidate < exchange.size(); candidate++) {
        const Index piece = exchange.candidates.pieces[candidate];
        const float log_odds = first_beliefs_.log_odds(piece, lane);
        if ((exchange.is_chosen(candidate) ? -log_odds : log_odds) > effort.surprise) doubt(piece);
    }
}

// A round of members that lightened the best solution shows that the search had not settled, so what it gained
// counts against the margin.
Index HypergraphSearch::run_members(const PieceGraph& graph, const std::vector<Index>& events,
                                    const HypergraphEffort& effort, const Poll& poll) {
    members_.begin(graph, events, effort, poll);
    Index member = 0;
    for (double wanted = effort.min_members; member < wanted;) {
        const double before = classes_.classes()[0].weight;
        for (const Index end = member + kLanes; member < end; member++) {
            members_.propose(member, classes_);
            poll();
        }
        const double margin =
            std::min<double>(classes_.margin(), effort.rival_margin) - (before - classes_.classes()[0].weight);
        const double when_close = effort.max_members * std::exp(-std::max(margin, 0.0) / effort.patience);
        wanted = std::max<double>(effort.min_members, when_close);
    }
    classes_.add_risks(risks, effort.short_cycle_margin, effort.pooling);
    return member;
}

}  // namespace harmony
