#include "matching/native/matching_members.h"

#include <utility>

namespace harmony {

MemberTables::MemberTables(const Model& shared_model, Priors base, Priors members)
    : model(shared_model), base_priors(std::move(base)), member_priors(std::move(members)), roots(shared_model) {}

MatchingMembers::MatchingMembers(const MemberTables& tables, const ErrorWeights& weights)
    : shot_edges_(tables.model),
      base_(tables.model, tables.base_priors),
      members_(tables.model, tables.member_priors),
      gap_(tables.model, tables.roots),
      lifter_(tables.model, weights),
      edge_flags_(tables.model.graph.num_edges()) {}

void MatchingMembers::overlay(ShotOverlay shot) {
    shot_edges_.load(shot);
    base_.overlay(shot_edges_);
    members_.overlay(shot_edges_);
}

std::optional<double> MatchingMembers::start(double gap_limit) {
    match_carriers(kCorrelated, gap_limit);
    if (gap_.walk().empty()) return std::nullopt;
    return static_cast<double>(gap_.gap()) / kUnitsPerNat;
}

void MatchingMembers::match_carriers(Index member, double gap_limit) {
    edges_.clear();
    carrier_edges_.clear();
    gap_.begin(quantize(gap_limit));
    matcher_of(member).first_pass(syndrome, member, kReweighters, edges_);
    matcher_of(member).second_pass(syndrome, member, kCarriers, edges_, carrier_edges_,
                                   gap_limit > 0 ? &gap_ : nullptr);
}

// The other components are matched given the carriers' final edges. That spares a first pass on the carriers, and
// the two halves agree, so they lift to lighter errors than those of two independent second passes.
const std::vector<Index>& MatchingMembers::complete(Index member) {
    edges_ = carrier_edges_;
    matcher_of(member).second_pass(syndrome, member, kAllRoles ^ kCarriers, carrier_edges_, edges_);
    lifter_.lift(edges_, errors_);
    return errors_;
}

/// Hands over the member's solution, and the one of another class that its lightest walk leads to.
void MatchingMembers::hand_over(Index member, SolutionSink& sink) {
    sink.absorb(complete(member));
    if (gap_.walk().empty()) return;
    carrier_edges_.insert(carrier_edges_.end(), gap_.walk().begin(), gap_.walk().end());
    cancel_pairs(carrier_edges_, 0, edge_flags_);
    sink.absorb(complete(member));
}

void MatchingMembers::propose(Index member, SolutionSink& sink) {
    match_carriers(member, member_gap);
    hand_over(member, sink);
}

}  // namespace harmony
