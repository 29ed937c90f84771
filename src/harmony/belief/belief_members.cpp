#include "harmony/belief/belief_members.h"

#include <utility>

#include "harmony/belief/cycle_follower.h"
#include "harmony/belief/first_member.h"

namespace harmony {
namespace {

// Members run `kLanes` at a time. Most searches end after the first run, so that one is quick. The others propagate
// for longer, and exchange pairs of cycles. Firm beliefs solve some codes best, and weak ones, which hide less, solve
// others. So those runs take turns.
constexpr float kQuickDepth = 6;
/// Without pairs, an iteration costs little beside an elimination.
constexpr int kLongIterations = 32;
/// The powers of weak beliefs are spread to 1 from this share of the first member's.
constexpr float kLeastPower = 0.4f;

/// The members after the first solve the focus: a neighbourhood's events, on its own graph.
class BeliefMembers final : public Members {
  public:
    BeliefMembers(const BeliefTables& tables, const ErrorWeights& weights)
        : tables_(tables),
          odds_(tables.odds),
          beliefs_(tables.vectors),
          member_(tables.model(), weights, odds_),
          replacements_(tables.graph, tables.lookup),
          first_(tables, odds_, member_, replacements_),
          follower_(tables, weights, replacements_),
          clusters_(tables, replacements_),
          part_(tables) {}

    void load(const std::vector<Shot>& shots) override { first_.load(shots); }
    void select(Index shot) override;
    void start(double horizon, bool is_thorough, Findings& found, const Poll& poll) override {
        first_.start(horizon, is_thorough, found, poll);
    }
    void propose_first(Synthesis& synthesis, const Poll& poll) override {
        pieces_.clear();
        first_.append_other_pieces(pieces_, poll);
        first_.propose(synthesis, true);
    }
    void append_other_pieces(std::vector<Index>& pieces, const Poll& poll) override {
        first_.append_other_pieces(pieces, poll);
    }
    void focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) override;
    void follow(Row cycle, Synthesis& synthesis) override { synthesis.absorb(follower_.follow(focus_pieces_, cycle)); }
    Proposal propose(Index member, Synthesis& synthesis, const Poll& poll) override;
    void look_closer(Synthesis& synthesis) override;

  private:
    void propagate(Index first_member);

    const BeliefTables& tables_;
    /// The selected shot's odds of each error, and the errors for which those are not the model's.
    std::vector<float> odds_;
    std::vector<Index> overlaid_;

    Beliefs beliefs_;
    BeliefMember member_;
    Replacements replacements_;
    FirstMember first_;
    CycleFollower follower_;
    SmallClusters clusters_;
    GraphPart part_;
    const std::vector<Index>* focus_events_ = nullptr;
    Row focus_pieces_;

    // Scratch space.
    std::vector<Index> flipped_, pieces_;
};

void BeliefMembers::select(Index shot) {
    first_.select(shot);
    for (Index error : overlaid_) odds_[error] = tables_.odds[error];
    overlaid_.clear();
    tables_.for_each_own_odds(first_.overlay(), [&](Index error, float odds) {
        overlaid_.push_back(error);
        odds_[error] = odds;
    });
}

void BeliefMembers::focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) {
    focus_pieces_ = neighbourhood.pieces;
    if (neighbourhood.is_everything) {
        first_.propose(synthesis, false);
        member_.propose_other_class(synthesis);
    } else {
        member_.forget();
        flipped_.clear();
        for (Index piece : focus_pieces_) {
            const Row own = tables_.model().pieces.detectors[piece];
            flipped_.insert(flipped_.end(), own.begin(), own.end());
        }
        part_.cut(neighbourhood.detectors, row_of(flipped_));
        follow({}, synthesis);
    }
    focus_events_ = neighbourhood.is_everything ? &first_.events() : &part_.events();
    beliefs_.begin(neighbourhood.is_everything ? tables_.graph : part_.graph(), kLanes);
    for (Index event : *focus_events_) {
        for (int lane = 0; lane < kLanes; lane++) beliefs_.add_event(event, lane);
    }
}

// Beliefs may hide a short logical cycle from every member.
void BeliefMembers::look_closer(Synthesis& synthesis) {
    clusters_.clear();
    for (int sector = 0; sector < kNumSectors; sector++) {
        pieces_.clear();
        for (Index piece : focus_pieces_) {
            const Index place = tables_.piece_places[piece];
            if (tables_.decides[piece] && tables_.graph.sector_of(place) == sector) pieces_.push_back(place);
        }
        const auto weight_of = [&](Index place) { return tables_.marginal_weights[place]; };
        clusters_.search(pieces_, weight_of, static_cast<float>(tables_.model().typical_weight), true);
    }
    for (Index k = 0; k < clusters_.cycles().size(); k++) {
        pieces_.clear();
        for (Index place : clusters_.cycles()[k]) pieces_.push_back(tables_.graph.model_pieces[place]);
        follow(row_of(pieces_), synthesis);
    }
}

// Members come in order, since each `kLanes` of them share one run of belief propagation.
Proposal BeliefMembers::propose(Index member, Synthesis& synthesis, const Poll& poll) {
    const int lane = member % kLanes;
    if (lane == 0) propagate(member);
    for (int sector = 0; sector < kNumSectors; sector++) {
        member_.solve(beliefs_, lane, sector, *focus_events_, poll);
        if (member >= kLanes) member_.descend_by_pairs(sector);
    }
    const Proposal proposal = member_.propose(synthesis);
    member_.propose_other_class(synthesis);
    return proposal;
}

void BeliefMembers::propagate(Index first_member) {
    const uint64_t seed = scramble(scramble(tables_.seed) + static_cast<uint64_t>(first_member));
    // An odd stride visits the whole table, and one of over `kLanes` gives neighbours different values.
    auto perturbations = [](const std::vector<float>& table, uint64_t draw) {
        const size_t mask = kNumPerturbations - 1;
        return LaneTable{table.data(), draw & mask, ((draw >> 32 & mask / 2) + kLanes) | 1, mask};
    };
    const bool is_quick = first_member == 0, is_firm = first_member / kLanes % 2 == 1;
    Propagation propagation = Propagation::unperturbed(odds_.data(), 1);
    propagation.seed = seed;
    propagation.piece_shifts = perturbations(tables_.piece_shifts, scramble(seed + 1));
    if (is_quick) propagation.depth = kQuickDepth;
    if (!is_quick) propagation.iterations = beliefs_.graph().pairs.size() > 0 ? 2 * kIterations : kLongIterations;
    if (!is_firm) {
        propagation.error_factors = perturbations(tables_.error_factors, scramble(seed));
        const float least = is_quick ? tables_.power : kLeastPower * tables_.power;
        for (int lane = 0; lane < kLanes; lane++) {
            propagation.power[lane] = least + (1 - least) * static_cast<float>(lane) / (kLanes - 1);
        }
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
