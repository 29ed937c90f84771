#include "harmony/belief/belief_members.h"

#include <algorithm>
#include <array>
#include <utility>

#include "harmony/belief/cycle_follower.h"
#include "harmony/belief/first_member.h"

namespace harmony {
namespace {

/// Following a cycle takes time in the size of its neighbourhood, so only this many of the lightest are in each.
constexpr Index kMostFollowed = 16;

/// Members are lost while each one's solution goes against its own beliefs by more nats than this, in a graph that
/// spans the code once.
constexpr double kLostDisagreement = 12;
/// On a dense code they are also lost while the best solution is a crowd as rare as this, until so many of them, or
/// such a share, have hit it. Under that share, the confidence on any dense code is limited.
constexpr double kLostRarity = 3.3, kEnoughHits = 12, kEnoughShareOfHits = 0.7;
/// A hit is a member that reaches the best class by itself, within so many nats and this share of its weight.
constexpr double kHitMargin = 1.5, kHitShare = 0.05;
/// The chance that the right class was missed, after a search that has no hit.
constexpr double kUnseenWithoutHits = 0.05;
/// The rarer the crowd, the more can be spent on it, up to the first of these rarities. Past the second, it adds less
/// and less to the failure rate. Such shots come from bursts or from raised noise, and most are beyond help.
constexpr double kRisingRarity = 8, kFallingRarity = 12, kMostEscalation = 32;

/// Lost members eliminate this much deeper, in nats.
constexpr float kDeeperIfLost = 4;
/// Most of them propagate for longer and at full power, and perturb only the pieces. With two sectors an iteration
/// costs several times as much, and long runs gain less.
constexpr int kIterationsIfLost = 32, kIterationsIfLostWithPairs = 6;
/// Up to this many pieces in a sector, elimination may hit the solution by luck. So every second run then has weak
/// beliefs, which hide less: one iteration, at this share of the power.
constexpr double kMostPiecesByLuck = 12;
constexpr float kWeakPower = 0.4f;

using Counts = std::array<double, kNumSectors>;

/// The members after the first solve the focus: a neighbourhood's events, on its own graph.
class BeliefMembers final : public Members {
  public:
    BeliefMembers(const BeliefTables& tables, const ErrorWeights& weights)
        : tables_(tables),
          odds_(tables.odds),
          beliefs_(tables.vectors),
          member_(tables.model(), weights, odds_),
          replacements_(tables.graph, tables.lookup),
          first_(tables, weights, odds_, member_, replacements_),
          follower_(tables, weights, replacements_),
          part_(tables) {}

    void load(const std::vector<Shot>& shots) override { first_.load(shots); }
    void select(Index shot) override;
    Row start(const Pass& pass, Ambiguities& found, const Poll& poll) override {
        reach_ = Reach(pass);
        ambiguities_ = &found;
        return first_.start(pass, found, poll);
    }
    void propose_first(Synthesis& synthesis, bool will_search, const Poll& poll) override {
        first_.propose(synthesis, will_search, poll);
    }
    void focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) override;
    void propose(Index member, Synthesis& synthesis, const Poll& poll) override;
    double escalation(const Synthesis& synthesis) const override;
    double unseen_probability(const Synthesis& synthesis) const override;

  private:
    /// How many times the focus's graph spans the code.
    double spans() const { return static_cast<double>(beliefs_.graph().num_detectors()) / tables_.span.size; }
    bool goes_against_beliefs() const { return least_disagreement_ > kLostDisagreement * std::max(1.0, spans()); }
    bool is_dense_crowd(const Solution& best) const { return tables_.is_dense() && rarity(best) > kLostRarity; }
    double count_hits(const Solution& best) const;
    Counts count_pieces(const Solution& solution) const;
    double rarity(const Solution& solution) const;
    void propagate(Index first_member, const Synthesis& synthesis);

    const BeliefTables& tables_;
    /// The selected shot's odds of each error, and the errors for which those are not the model's.
    std::vector<float> odds_;
    std::vector<Index> overlaid_;
    Reach reach_;
    const Ambiguities* ambiguities_ = nullptr;

    Beliefs beliefs_;
    BeliefMember member_;
    Replacements replacements_;
    FirstMember first_;
    CycleFollower follower_;
    GraphPart part_;
    const std::vector<Index>* focus_events_ = nullptr;
    /// The pieces of each sector that the focus is expected to have.
    Counts expected_{};
    /// Each member's own solution, and the least that any went against its beliefs.
    std::vector<Proposal> proposals_;
    double least_disagreement_ = 0;
    /// Whether they were lost when the latest run of belief propagation began.
    bool is_lost_ = false;

    // Scratch space.
    std::vector<Index> flipped_;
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
    if (neighbourhood.is_everything) {
        member_.propose_other_class(synthesis, reach_.other_class_gap, 1);
    } else {
        member_.forget();
        flipped_.clear();
        for (Index error : neighbourhood.errors) {
            const Row own = tables_.model().errors.detectors[error];
            flipped_.insert(flipped_.end(), own.begin(), own.end());
        }
        part_.cut(neighbourhood.detectors, row_of(flipped_));
    }
    Index num_followed = 0;
    for (Index each : neighbourhood.ambiguities) {
        if (ambiguities_->log_odds[each] == Ambiguities::kNoCycle || ++num_followed > kMostFollowed) continue;
        synthesis.absorb(follower_.follow(neighbourhood.errors, ambiguities_->errors[each]));
    }
    focus_events_ = neighbourhood.is_everything ? &first_.events() : &part_.events();
    beliefs_.begin(neighbourhood.is_everything ? tables_.graph : part_.graph(), kLanes);
    for (Index event : *focus_events_) {
        for (int lane = 0; lane < kLanes; lane++) beliefs_.add_event(event, lane);
    }
    expected_ = expected_pieces(tables_, beliefs_.graph(), first_.overlay());
    least_disagreement_ = HUGE_VAL;
    proposals_.clear();
}

// Members come in order, since each `kLanes` of them share one run of belief propagation.
void BeliefMembers::propose(Index member, Synthesis& synthesis, const Poll& poll) {
    const int lane = member % kLanes;
    if (lane == 0) propagate(member, synthesis);
    double disagreement = 0;
    for (int sector = 0; sector < kNumSectors; sector++) {
        member_.solve(beliefs_, lane, sector, *focus_events_, poll);
        if (is_lost_) member_.descend_by_pairs(sector);
        if (!tables_.decides[sector]) continue;
        member_.sector(sector).for_each_chosen_piece(
            [&](Index piece) { disagreement += std::max(-beliefs_.log_odds(piece, lane), 0.0f); });
    }
    least_disagreement_ = std::min(least_disagreement_, disagreement);
    proposals_.push_back(member_.propose(synthesis));
    // A graph that spans the code several times has room for as many logical cycles.
    member_.propose_other_class(synthesis, reach_.other_class_gap, 1 + static_cast<Index>(spans() / 2));
    // By now the best solution is light, which prunes that search.
    if (member + 1 != kLanes || tables_.model().ablation.small_clusters) return;
    if (tables_.is_dense() || rarity(synthesis.classes().front()) > kLostRarity)
        follower_.propose_replacements(synthesis);
}

double BeliefMembers::escalation(const Synthesis& synthesis) const {
    if (tables_.model().ablation.escalation || proposals_.empty()) return 0;
    const Solution& best = synthesis.classes().front();
    const double enough = std::min(kEnoughHits, kEnoughShareOfHits * static_cast<double>(proposals_.size()));
    if (!(is_dense_crowd(best) && count_hits(best) < enough) && !goes_against_beliefs()) return 0;
    const double nats = rarity(best), share = std::min({nats / kRisingRarity, 1.0, kFallingRarity / nats});
    return std::max(kMostEscalation * share * share, 1.0);
}

// A solution that many members reach would hardly have hidden a lighter one from them all.
double BeliefMembers::unseen_probability(const Synthesis& synthesis) const {
    const Solution& best = synthesis.classes().front();
    if (tables_.model().ablation.escalation || proposals_.empty()) return 0;
    const double hits = count_hits(best), share = hits / static_cast<double>(proposals_.size());
    // At high noise an ordinary shot is as hard as a crowd, though it is not rare.
    const bool is_hard = tables_.is_dense() && share < kEnoughShareOfHits;
    if (!(is_hard || is_dense_crowd(best) || goes_against_beliefs())) return 0;
    return kUnseenWithoutHits * std::pow((1 - share) / (1 + hits), 2);
}

double BeliefMembers::count_hits(const Solution& best) const {
    const auto is_hit = [&](const Proposal& own) {
        return own.label == best.label && own.weight < (1 + kHitShare) * best.weight + kHitMargin;
    };
    return static_cast<double>(std::count_if(proposals_.begin(), proposals_.end(), is_hit));
}

double BeliefMembers::rarity(const Solution& solution) const {
    const Counts counts = count_pieces(solution);
    double most = 0;
    for (int sector = 0; sector < kNumSectors; sector++) {
        if (tables_.decides[sector]) most = std::max(most, rarity_of(tables_, counts[sector], expected_[sector]));
    }
    return most;
}

Counts BeliefMembers::count_pieces(const Solution& solution) const {
    Counts counts{};
    for (Index error : solution.errors) {
        for (Index piece : tables_.pieces_of[error]) counts[tables_.graph.sector_of(piece)]++;
    }
    return counts;
}

void BeliefMembers::propagate(Index first_member, const Synthesis& synthesis) {
    const uint64_t seed = scramble(scramble(tables_.seed) + static_cast<uint64_t>(first_member));
    // An odd stride visits the whole table, and one of over `kLanes` gives neighbours different values.
    auto perturbations = [](const std::vector<float>& table, uint64_t draw) {
        const size_t mask = kNumPerturbations - 1;
        return LaneTable{table.data(), draw & mask, ((draw >> 32 & mask / 2) + kLanes) | 1, mask};
    };
    is_lost_ = escalation(synthesis) > 0;
    bool is_weak = false;
    if (is_lost_ && first_member / kLanes % 2 == 1) {
        const Counts counts = count_pieces(synthesis.classes().front());
        is_weak = std::max(counts[0], counts[1]) <= kMostPiecesByLuck;
    }

    Propagation propagation = Propagation::unperturbed(odds_.data(), 0, reach_.depth + is_lost_ * kDeeperIfLost);
    propagation.seed = seed;
    propagation.piece_shifts = perturbations(tables_.piece_shifts, scramble(seed + 1));
    for (int lane = 0; lane < kLanes; lane++) {
        const float power = reach_.power + (1 - reach_.power) * static_cast<float>(lane) / (kLanes - 1);
        propagation.power[lane] = is_weak ? kWeakPower * power : power;
    }
    if (is_lost_ && !is_weak) {
        propagation.iterations = beliefs_.graph().pairs.size() > 0 ? kIterationsIfLostWithPairs : kIterationsIfLost;
        propagation.power.fill(1);
    } else {
        propagation.error_factors = perturbations(tables_.error_factors, scramble(seed));
        if (is_weak) propagation.iterations = 1;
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
