#include "harmony/belief/first_member.h"

#include <algorithm>
#include <utility>

namespace harmony {
namespace {

/// A run of its own costs a shot about this many times as much for each detector as a shared one.
constexpr size_t kCostOfOwnRun = 16;

}  // namespace

FirstMember::FirstMember(const BeliefTables& tables, const std::vector<float>& odds, BeliefMember& member,
                         Replacements& replacements)
    : tables_(tables),
      odds_(odds),
      member_(member),
      clusters_(tables, replacements),
      loaded_beliefs_(tables.vectors),
      part_(tables),
      part_beliefs_(tables.vectors) {}

void FirstMember::load(const std::vector<Shot>& shots) {
    shots_ = &shots;
    is_propagated_ = false;
    for (size_t lane = 0; lane < shots.size(); lane++) {
        events_[lane].clear();
        for_each_set_bit(shots[lane].events, tables_.model().errors.num_detectors, [&](Index detector) {
            require(tables_.places[detector] != kNone, kUnexplained);
            events_[lane].push_back(tables_.places[detector]);
        });
    }
}

void FirstMember::start(double horizon, bool is_thorough, Findings& found, const Poll& poll) {
    if (!propagate_if_quiet(poll)) propagate_loaded();
    clusters_.clear();
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!tables_.sector_decides[sector]) continue;
        solve(sector, static_cast<float>(horizon), is_thorough, found.solution, poll);
        report(sector, horizon, found);
    }
    num_deciding_ = clusters_.cycles().size();
    for (Index k = 0; k < num_deciding_; k++) {
        const auto [change, label] = clusters_.alternatives()[k];
        const double gap = std::max(change, 0.0f);
        // A lighter solution of the same class changes no prediction.
        if (gap >= horizon || (label == 0 && !tables_.model().is_blind())) continue;
        for (Index piece : clusters_.cycles()[k]) found.cycles.values.push_back(tables_.graph.model_pieces[piece]);
        found.end_cycle(gap);
    }
}

bool FirstMember::propagate_if_quiet(const Poll& poll) {
    const Levels& levels = tables_.levels;
    const Index radius = tables_.span.radius;
    if (!overlay().empty() || static_cast<size_t>(levels.size()) < kCostOfOwnRun * radius) return false;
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
    beliefs_->propagate(Propagation::unperturbed(odds_.data(), tables_.power));
    // A long chain of errors can leave its two ends in parts that have no boundary.
    return member_.can_solve(*beliefs_, lane_, part_.events(), poll);
}

void FirstMember::propagate_loaded() {
    beliefs_ = &loaded_beliefs_;
    lane_ = shot_;
    if (std::exchange(is_propagated_, true)) return;
    Propagation propagation = Propagation::unperturbed(tables_.odds.data(), tables_.power);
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

/// Appends the sector's pieces to the solution.
void FirstMember::solve(int sector, float margin, bool is_thorough, std::vector<Index>& solution, const Poll& poll) {
    const bool is_part = beliefs_ == &part_beliefs_;
    const std::vector<Index>& own_events = is_part ? part_.events() : events();
    member_.solve(*beliefs_, lane_, sector, own_events, poll);
    pieces_.clear();
    member_.sector(sector).for_each_chosen_piece([&](Index piece) {
        solution.push_back(beliefs_->graph().model_pieces[piece]);
        pieces_.push_back(tables_.piece_places[solution.back()]);
    });
    if (tables_.model().ablation.small_clusters) return;
    // The beliefs about the other sector may be wrong too, so they can only make a piece lighter.
    auto weight_of = [&](Index piece) {
        const float marginal = tables_.marginal_weights[piece];
        return is_part ? marginal : std::min(member_.weight_of(piece, *beliefs_, lane_), marginal);
    };
    clusters_.search(pieces_, weight_of, margin, is_thorough);
}

void FirstMember::report(int sector, double horizon, Findings& found) const {
    const Exchange& exchange = member_.sector(sector);
    const std::vector<Index>& model_pieces = beliefs_->graph().model_pieces;
    for (const Exchange::Move& move : exchange.logical_moves()) {
        const double gap = std::max(move.change, 0.0f);
        found.rivals.emplace_back(model_pieces[exchange.candidates.pieces[move.candidate]], gap);
        if (gap >= horizon) continue;
        exchange.for_each_piece(move.candidate,
                                [&](Index piece) { found.cycles.values.push_back(model_pieces[piece]); });
        found.end_cycle(gap);
    }
    for (Index candidate = 0; candidate < exchange.size(); candidate++) {
        const Index piece = exchange.candidates.pieces[candidate];
        const float log_odds = beliefs_->log_odds(piece, lane_),
                    dispute = exchange.is_chosen(candidate) ? -log_odds : log_odds;
        if (dispute > 0) found.disputed.emplace_back(model_pieces[piece], dispute);
    }
}

void FirstMember::append_other_pieces(std::vector<Index>& pieces, const Poll& poll) {
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!tables_.sector_decides[sector]) solve(sector, 0, false, pieces, poll);
    }
}

void FirstMember::propose(Synthesis& synthesis, bool keep_class) {
    member_.forget();
    member_.lift_into(synthesis);
    const Rows& cycles = clusters_.cycles();
    auto add_cycle = [&](Index k) {
        for (Index piece : cycles[k]) pieces_.push_back(tables_.graph.model_pieces[piece]);
    };
    // The other sector's alternatives are all lighter, and pieces lift best if both sectors are right.
    pieces_.clear();
    for (Index k = num_deciding_; k < cycles.size(); k++) add_cycle(k);
    member_.lift_into(synthesis, row_of(pieces_));
    const size_t num_others = pieces_.size();
    for (Index k = 0; k < num_deciding_; k++) {
        const auto [change, label] = clusters_.alternatives()[k];
        if (label != 0 && (keep_class || change >= 0)) continue;
        pieces_.resize(num_others);
        add_cycle(k);
        member_.lift_into(synthesis, row_of(pieces_));
    }
    member_.propose(synthesis, keep_class);
}

}  // namespace harmony
