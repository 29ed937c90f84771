#include "harmony/belief/member.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "harmony/core/require.h"

namespace harmony {
namespace {

/// A parabola mends the piecewise linear logarithm to within 0.006, and rounds alike everywhere, unlike std::log.
float quick_log(float x) {
    constexpr float kBulge = 0.3466f;
    int32_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    const auto fraction = static_cast<float>(bits & ((1 << 23) - 1));
    const float bulge = kBulge * fraction * (1 - fraction * (1 / kLogUnitsPerOctave));
    return (static_cast<float>(bits - kBitsOfOne) + bulge) * (1 / kLogUnitsPerNat);
}

}  // namespace

BeliefMember::BeliefMember(const Model& model, const ErrorWeights& weights, const std::vector<float>& odds)
    : model_(model), weights_(weights), odds_(odds), lifter_(model, weights), piece_flags_(model.num_pieces()) {
    for (Exchange& exchange : sectors_) exchange.is_ablated = model.ablation.exchange;
}

float BeliefMember::weight_of(Index piece, const Beliefs& beliefs, int lane) const {
    const Index alone = graph_->alone_errors[piece];
    const float prior = beliefs.prior(piece, lane);
    // Scaling is undone as far as the piece's odds are its own, and not lent by a partner.
    const float scaling = static_cast<float>(weights_[alone]) + quick_log(odds_[alone]);
    return std::max(scaling * std::min(odds_[alone] / prior, 1.0f) - quick_log(prior), kLightestPiece);
}

void BeliefMember::solve(Beliefs& beliefs, int lane, int sector, const std::vector<Index>& events, const Poll& poll) {
    graph_ = &beliefs.graph();
    Exchange& exchange = sectors_[sector];
    require(elimination_.solve(beliefs, lane, sector, events, exchange.candidates, poll), kUnexplained);
    exchange.begin(*graph_);
    for (Index candidate = 0; candidate < exchange.size(); candidate++) {
        exchange.weights[candidate] = weight_of(exchange.candidates.pieces[candidate], beliefs, lane);
    }
    exchange.descend(false);
}

bool BeliefMember::can_solve(Beliefs& beliefs, int lane, const std::vector<Index>& events, const Poll& poll) {
    auto solves = [&](int sector) {
        return elimination_.solve(beliefs, lane, sector, events, sectors_[sector].candidates, poll);
    };
    return solves(0) && solves(1);
}

// Two pieces may both count on one partner, so a step here can add weight. Synthesis keeps only what helps.
Proposal BeliefMember::propose(Synthesis& synthesis, bool keep_class) {
    Proposal lightest = lift_into(synthesis);
    for (int sector : {1, 0}) {
        weigh_given_other(sector);
        sectors_[sector].descend(keep_class);
        const Proposal next = lift_into(synthesis);
        if (next.weight < lightest.weight) lightest = next;
    }
    return lightest;
}

void BeliefMember::propose_other_class(Synthesis& synthesis) {
    auto lightest = [&](int sector) {
        const auto& moves = sectors_[sector].logical_moves();
        return moves.empty() ? Exchange::Move{HUGE_VALF, kNone} : *std::min_element(moves.begin(), moves.end());
    };
    const int first = lightest(1) < lightest(0);
    if (lightest(first).candidate == kNone) return;
    sectors_[first].apply(lightest(first).candidate);
    sectors_[first].descend(true);
    if (graph_->pairs.size() > 0) {
        weigh_given_other(1 - first);
        sectors_[1 - first].descend(true);
        lift_into(synthesis);
        weigh_given_other(first);
        sectors_[first].descend(true);
    }
    lift_into(synthesis);
}

/// A piece costs what it would add to the other sector's solution: by itself, or by making a pair of a piece there.
void BeliefMember::weigh_given_other(int sector) {
    const PieceGraph& graph = *graph_;
    Exchange& exchange = sectors_[sector];
    for (Index candidate = 0; candidate < exchange.size(); candidate++) {
        const auto alone = static_cast<float>(weights_[graph.alone_errors[exchange.candidates.pieces[candidate]]]);
        exchange.weights[candidate] = std::max(alone, kLightestPiece);
    }
    sectors_[1 - sector].for_each_chosen_piece([&](Index partner) {
        const double paid = weights_[graph.alone_errors[partner]];
        for (Index pair : graph.pairs_of[partner]) {
            const Index candidate = exchange.candidate_of(graph.pairs[pair].first[sector]);
            if (candidate == kNone) continue;
            const auto added = static_cast<float>(weights_[graph.pair_errors[pair]] - paid);
            exchange.weights[candidate] = std::clamp(added, kLightestPiece, exchange.weights[candidate]);
        }
    });
}

Proposal BeliefMember::lift_into(Synthesis& synthesis, Row cycles) {
    uint64_t fingerprint = sectors_[0].fingerprint() ^ sectors_[1].fingerprint();
    for (Index piece : cycles) fingerprint ^= scramble(~static_cast<uint64_t>(piece));
    const auto [known, is_new] = proposed_.try_emplace(fingerprint);
    if (!is_new) return known->second;
    pieces_.assign(cycles.begin(), cycles.end());
    for (const Exchange& exchange : sectors_) {
        exchange.for_each_chosen_piece([&](Index piece) { pieces_.push_back(graph_->model_pieces[piece]); });
    }
    if (cycles.size() > 0) cancel_pairs(pieces_, 0, piece_flags_);
    lifter_.lift(pieces_, errors_);
    return known->second = synthesis.absorb(errors_);
}

}  // namespace harmony
