#include "harmony/belief/belief_members.h"

#include <algorithm>
#include <array>
#include <utility>

#include "harmony/belief/belief_tables.h"
#include "harmony/belief/member.h"

namespace harmony {
namespace {

/// How far members look follows the gate. A score looks as far as a decision would with this one.
constexpr double kScoringGate = 14;
/// A piece on which the solution and the beliefs disagree by x nats is an ambiguity, with a gap of `kScoringGate`
/// less x times this.
constexpr double kGapPerDisagreement = 2.2;

/// Members are lost while each one's solution goes against its own beliefs by more nats than this, in a graph that
/// spans the code once. Those that follow propagate for longer, and perturb only the pieces.
constexpr double kLostDisagreement = 12;
/// With two sectors an iteration costs several times as much, and long runs gain less.
constexpr int kIterationsIfLost = 16, kIterationsIfLostWithPairs = 6;

/// The same value for every item and lane.
template <int kValue>
LaneTable uniform_table() {
    static const std::vector<float> values(kWideLanes, kValue);
    return {values.data(), 0, 0, 0};
}

/// What members do at some gate.
struct Reach {
    explicit Reach(double gate)
        : first_depth(static_cast<float>(std::min(gate + 0.5, 11.0))),
          depth(first_depth - 1.5f),
          power(static_cast<float>(std::min(2 / std::sqrt(gate + 1e-9), 1.0))),
          other_class_gap(static_cast<float>(1.8 * gate)) {}

    /// The first member, and the others, eliminate the pieces with log-odds above minus this.
    float first_depth, depth;
    /// Detectors' messages are raised to a power. The lower, the less sure they are. The first member has this
    /// one, and the others' are spread from it to 1.
    float power;
    /// A member also follows its lightest logical cycle, if that adds less than this.
    float other_class_gap;
};

/// First members run many shots side by side. The others solve the focus: a neighbourhood's events, on its own graph.
class BeliefMembers final : public Members {
  public:
    BeliefMembers(const BeliefTables& tables, const ErrorWeights& weights)
        : tables_(tables),
          odds_(tables.odds),
          first_beliefs_{Beliefs(tables.vectors), Beliefs(tables.vectors)},
          beliefs_(tables.vectors),
          member_(tables.model(), weights, odds_),
          clusters_(tables.graph, tables.lookup),
          cutter_(tables.model(), tables.cutting),
          flags_(tables.graph.num_detectors()) {}

    void load(const std::vector<Shot>& shots) override;
    void select(Index shot) override;
    Row start(const Pass& pass, Ambiguities& found, const Poll& poll) override;
    void propose_first(Synthesis& synthesis, bool will_search, const Poll& poll) override;
    void focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) override;
    void propose(Index member, Synthesis& synthesis, const Poll& poll) override;
    bool is_lost() const override {
        return !tables_.model().ablation.escalation && least_disagreement_ > kLostDisagreement * std::max(1.0, spans());
    }

  private:
    Beliefs& first_beliefs() { return first_beliefs_[is_scoring_]; }
    /// How many times the focus's graph spans the code.
    double spans() const { return static_cast<double>(beliefs_.graph().num_detectors()) / tables_.span; }
    void propagate_first();
    void solve_first(int sector, float margin, const Poll& poll);
    void find_ambiguities(int sector, double gate, Ambiguities& found);
    void cut_out(const Neighbourhood& neighbourhood);
    void propagate(Index first_member);

    const BeliefTables& tables_;
    const std::vector<Shot>* shots_ = nullptr;
    /// The places of each loaded shot's events.
    std::array<std::vector<Index>, kWideLanes> events_;
    /// The selected shot, its odds of each error, and the errors for which those are not the model's.
    int lane_ = 0;
    std::vector<float> odds_;
    std::vector<Index> overlaid_;
    bool is_scoring_ = false;
    Reach reach_{0};

    /// For deciding and for scoring. Each is propagated when a loaded shot first needs it.
    std::array<Beliefs, 2> first_beliefs_;
    std::array<bool, 2> is_propagated_{};
    Beliefs beliefs_;
    BeliefMember member_;
    SmallClusters clusters_;
    GraphCutter cutter_;
    PieceGraph focus_graph_;
    std::vector<Index> focus_events_;
    /// Of any member so far, between its solution and its beliefs.
    double least_disagreement_ = 0;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> errors_, pieces_, places_, detectors_;
    std::vector<uint8_t> flags_;
    /// The odds of each error in each lane, as a multiple of the model's. All 1 between uses, and empty until needed.
    std::vector<float> lane_factors_;
};

void BeliefMembers::load(const std::vector<Shot>& shots) {
    shots_ = &shots;
    is_propagated_ = {};
    for (size_t lane = 0; lane < shots.size(); lane++) {
        events_[lane].clear();
        for_each_set_bit(shots[lane].events, tables_.model().errors.num_detectors, [&](Index detector) {
            require(tables_.places[detector] != kNone, "No set of errors explains the events.");
            events_[lane].push_back(tables_.places[detector]);
        });
    }
}

void BeliefMembers::select(Index shot) {
    lane_ = shot;
    const ShotOverlay overlay = (*shots_)[shot].overlay;
    for (Index error : overlaid_) odds_[error] = tables_.odds[error];
    overlaid_.assign(overlay.errors, overlay.errors + overlay.size);
    for (Index k = 0; k < overlay.size; k++) odds_[overlay.errors[k]] = tables_.scaled_odds(overlay.probabilities[k]);
}

void BeliefMembers::propagate_first() {
    Propagation propagation{tables_.odds.data(), uniform_table<1>(), uniform_table<0>(), {}, 0, reach_.first_depth};
    propagation.power.fill(reach_.power);
    const int lanes = static_cast<int>(shots_->size());
    const auto stride = static_cast<size_t>(tables_.shots_at_once);
    first_beliefs().begin(tables_.graph, lanes);
    for (int lane = 0; lane < lanes; lane++) {
        for (Index place : events_[lane]) first_beliefs().add_event(place, lane);
        const ShotOverlay overlay = (*shots_)[lane].overlay;
        if (overlay.empty()) continue;
        lane_factors_.resize(odds_.size() * stride, 1);
        propagation.error_factors = {lane_factors_.data(), 0, stride, SIZE_MAX};
        for (Index k = 0; k < overlay.size; k++) {
            const Index error = overlay.errors[k];
            lane_factors_[error * stride + lane] = tables_.scaled_odds(overlay.probabilities[k]) / tables_.odds[error];
        }
    }
    first_beliefs().propagate(propagation);
    for (int lane = 0; lane < lanes; lane++) {
        const ShotOverlay overlay = (*shots_)[lane].overlay;
        for (Index k = 0; k < overlay.size; k++) lane_factors_[overlay.errors[k] * stride + lane] = 1;
    }
}

Row BeliefMembers::start(const Pass& pass, Ambiguities& found, const Poll& poll) {
    is_scoring_ = pass.is_scoring;
    // A score's gate differs from shot to shot, and must not reach the beliefs, which loaded shots share.
    reach_ = Reach(is_scoring_ ? kScoringGate : pass.effort.gate);
    if (!std::exchange(is_propagated_[is_scoring_], true)) propagate_first();
    errors_.clear();
    clusters_.clear();
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!tables_.decides[sector]) continue;
        solve_first(sector, static_cast<float>(pass.effort.gate), poll);
        for (Index piece : pieces_) errors_.push_back(tables_.graph.alone_errors[piece]);
        find_ambiguities(sector, pass.effort.gate, found);
    }
    for (Index k = 0; k < clusters_.cycles().size(); k++) {
        const auto [change, label] = clusters_.alternatives()[k];
        const double gap = std::max(change, 0.0f);
        // A lighter solution of the same class changes no prediction.
        if (gap >= pass.effort.gate || (label == 0 && tables_.model().errors.num_observables > 0)) continue;
        for (Index piece : clusters_.cycles()[k]) found.errors.values.push_back(tables_.graph.alone_errors[piece]);
        found.end(gap, label == 0 ? Ambiguities::kNoCycle : -gap);
    }
    return row_of(errors_);
}

/// Leaves the solution in `pieces_`.
void BeliefMembers::solve_first(int sector, float margin, const Poll& poll) {
    member_.solve(first_beliefs(), lane_, sector, events_[lane_], poll);
    pieces_.clear();
    member_.sector(sector).for_each_chosen_piece([&](Index piece) { pieces_.push_back(piece); });
    if (tables_.model().ablation.small_clusters) return;
    // The beliefs about the other sector may be wrong too, so they can only make a piece lighter.
    auto weight_of = [&](Index piece) {
        return std::min(member_.weight_of(piece, first_beliefs(), lane_), tables_.marginal_weights[piece]);
    };
    clusters_.search(pieces_, weight_of, margin);
}

// Cycles past the gate are left out. Most are variants of each other, and would count as if they were independent.
void BeliefMembers::find_ambiguities(int sector, double gate, Ambiguities& found) {
    const Exchange& exchange = member_.sector(sector);
    auto add = [&](Index piece) { found.errors.values.push_back(tables_.graph.alone_errors[piece]); };
    for (const Exchange::Move& move : exchange.logical_moves()) {
        const double gap = std::max(move.change, 0.0f);
        if (gap >= gate) continue;
        exchange.for_each_piece(move.candidate, add);
        found.end(gap, -gap);
    }
    for (Index candidate = 0; candidate < exchange.size(); candidate++) {
        const Index piece = exchange.candidates.pieces[candidate];
        const float log_odds = first_beliefs().log_odds(piece, lane_);
        const double disagreement = exchange.is_chosen(candidate) ? -log_odds : log_odds;
        const double gap = std::max(kScoringGate - kGapPerDisagreement * disagreement, 0.0);
        if (disagreement <= 0 || gap >= gate) continue;
        add(piece);
        found.end(gap, Ambiguities::kNoCycle);
    }
}

void BeliefMembers::propose_first(Synthesis& synthesis, bool will_search, const Poll& poll) {
    const Index num_deciding = clusters_.cycles().size();
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!tables_.decides[sector]) solve_first(sector, 0, poll);
    }
    member_.forget();
    member_.lift_into(synthesis);
    // The other sector's alternatives are all lighter, and pieces lift best if both sectors are right.
    const Rows& cycles = clusters_.cycles();
    const Row others{cycles.values.data() + cycles.offsets[num_deciding], cycles.values.data() + cycles.values.size()};
    member_.lift_into(synthesis, others);
    for (Index k = 0; k < num_deciding; k++) {
        if (!will_search && clusters_.alternatives()[k].label != 0) continue;
        pieces_.assign(others.begin(), others.end());
        pieces_.insert(pieces_.end(), cycles[k].begin(), cycles[k].end());
        member_.lift_into(synthesis, row_of(pieces_));
    }
    member_.propose(synthesis, !will_search);
}

void BeliefMembers::focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) {
    if (neighbourhood.is_everything) {
        member_.propose_other_class(synthesis, reach_.other_class_gap, 1);
        focus_events_ = events_[lane_];
    } else {
        member_.forget();
        cut_out(neighbourhood);
    }
    least_disagreement_ = HUGE_VAL;
    beliefs_.begin(neighbourhood.is_everything ? tables_.graph : focus_graph_, kLanes);
    for (Index event : focus_events_) {
        for (int lane = 0; lane < kLanes; lane++) beliefs_.add_event(event, lane);
    }
}

/// Sets the focus's graph and events.
void BeliefMembers::cut_out(const Neighbourhood& neighbourhood) {
    focus_events_.clear();
    for (Index error : neighbourhood.errors) {
        for (Index detector : tables_.model().errors.detectors[error])
            focus_events_.push_back(tables_.places[detector]);
    }
    places_ = focus_events_;
    for (Index detector : neighbourhood.detectors) places_.push_back(tables_.places[detector]);
    std::sort(places_.begin(), places_.end());
    places_.erase(std::unique(places_.begin(), places_.end()), places_.end());
    detectors_.clear();
    for (Index place : places_) detectors_.push_back(tables_.detector_at[place]);
    cutter_.cut(detectors_, focus_graph_);
    cancel_pairs(focus_events_, 0, flags_);
    for (Index& event : focus_events_) {
        event = static_cast<Index>(std::lower_bound(places_.begin(), places_.end(), event) - places_.begin());
    }
}

// Members come in order, since each `kLanes` of them share one run of belief propagation.
void BeliefMembers::propose(Index member, Synthesis& synthesis, const Poll& poll) {
    const int lane = member % kLanes;
    if (lane == 0) propagate(member);
    for (int sector = 0; sector < kNumSectors; sector++) member_.solve(beliefs_, lane, sector, focus_events_, poll);
    double disagreement = 0;
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (!tables_.decides[sector]) continue;
        member_.sector(sector).for_each_chosen_piece(
            [&](Index piece) { disagreement += std::max(-beliefs_.log_odds(piece, lane), 0.0f); });
    }
    least_disagreement_ = std::min(least_disagreement_, disagreement);
    member_.propose(synthesis);
    // A graph that spans the code several times has room for as many logical cycles.
    member_.propose_other_class(synthesis, reach_.other_class_gap, 1 + static_cast<Index>(spans() / 2));
}

void BeliefMembers::propagate(Index first_member) {
    const uint64_t seed = scramble(scramble(tables_.seed) + static_cast<uint64_t>(first_member));
    // An odd stride visits the whole table, and one of over `kLanes` gives neighbours different values.
    auto perturbations = [](const std::vector<float>& table, uint64_t draw) {
        const size_t mask = kNumPerturbations - 1;
        return LaneTable{table.data(), draw & mask, ((draw >> 32 & mask / 2) + kLanes) | 1, mask};
    };
    Propagation propagation{odds_.data(),
                            perturbations(tables_.error_factors, scramble(seed)),
                            perturbations(tables_.piece_shifts, scramble(seed + 1)),
                            {},
                            seed,
                            reach_.depth};
    for (int lane = 0; lane < kLanes; lane++) {
        propagation.power[lane] = reach_.power + (1 - reach_.power) * static_cast<float>(lane) / (kLanes - 1);
    }
    if (first_member > 0 && is_lost()) {
        propagation.iterations = beliefs_.graph().pairs.size() > 0 ? kIterationsIfLostWithPairs : kIterationsIfLost;
        propagation.error_factors = uniform_table<1>();
    }
    beliefs_.propagate(propagation);
}

}  // namespace

std::unique_ptr<Members> BeliefTables::make_members(const ErrorWeights& weights) const {
    return std::make_unique<BeliefMembers>(*this, weights);
}

std::unique_ptr<const MemberTables> belief_members(ModelArrays arrays, BeliefLayout layout,
                                                   const Perturbations& perturbations) {
    return std::make_unique<BeliefTables>(std::move(arrays), std::move(layout), perturbations);
}

}  // namespace harmony
