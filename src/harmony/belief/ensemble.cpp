#include "harmony/belief/ensemble.h"

namespace harmony {

HypergraphMembers::HypergraphMembers(const Hypergraph& model, HypergraphMember& member, const std::vector<float>& odds,
                                     bool use_avx2)
    : model_(model), member_(member), odds_(odds), beliefs_(use_avx2) {}

void HypergraphMembers::begin(const PieceGraph& graph, const std::vector<Index>& events, const HypergraphEffort& effort,
                              const Poll& poll) {
    beliefs_.begin(graph);
    for (Index event : events) {
        for (int lane = 0; lane < kLanes; lane++) beliefs_.add_event(event, lane);
    }
    events_ = &events;
    effort_ = &effort;
    poll_ = &poll;
}

void HypergraphMembers::propose(Index member, SolutionSink& sink) {
    const int lane = member % kLanes;
    if (lane == 0) propagate(member);
    for (int sector = 0; sector < kNumSectors; sector++) member_.solve(beliefs_, lane, sector, *events_, *poll_);
    member_.propose(sink);
    // A graph of several regions' size has room for as many rivals.
    member_.propose_rivals(sink, effort_->rival_margin, 1 + beliefs_.graph().num_detectors() / model_.region_size / 2);
}

void HypergraphMembers::propagate(Index first_member) {
    const uint64_t seed = scramble(scramble(model_.seed) + static_cast<uint64_t>(first_member));
    // An odd stride visits the whole table, and one of over `kLanes` gives neighbours different values.
    auto perturbations = [](const std::vector<float>& table, uint64_t draw) {
        const size_t mask = kNumPerturbations - 1;
        return LaneTable{table.data(), draw & mask, ((draw >> 32 & mask / 2) + kLanes) | 1, mask};
    };
    Propagation propagation;
    propagation.odds = odds_.data();
    propagation.error_factors = perturbations(model_.error_factors, scramble(seed));
    propagation.piece_shifts = perturbations(model_.piece_shifts, scramble(seed + 1));
    for (int lane = 0; lane < kLanes; lane++) {
        propagation.power.lane[lane] =
            effort_->lowest_power + (1 - effort_->lowest_power) * static_cast<float>(lane) / (kLanes - 1);
    }
    propagation.iterations = effort_->iterations;
    propagation.sweeps = effort_->sweeps;
    propagation.seed = seed;
    propagation.depth = effort_->depth;
    beliefs_.propagate(propagation);
}

}  // namespace harmony
