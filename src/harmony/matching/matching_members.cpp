#include "harmony/matching/matching_members.h"

#include <algorithm>
#include <utility>

namespace harmony {
namespace {

/// Added to a member's number, for a further perturbation that is independent of every member's own.
constexpr Index kSecondDraw = 1 << 24;

Rows find_carrier_edges(const Model& model) {
    std::vector<Row> pieces(model.errors.size());
    for (Index k = 0; k < model.decompositions.size(); k++) {
        Row& kept = pieces[model.decomposition_errors[k]];
        if (kept.size() == 0 || model.decompositions[k].size() < kept.size()) kept = model.decompositions[k];
    }
    std::vector<Index> edges(model.graph.num_edges());
    for (Index edge = 0; edge < model.graph.num_edges(); edge++) {
        edges[edge] = edge;
        pieces[model.edge_errors[edge]] = {&edges[edge], &edges[edge] + 1};
    }
    Rows rows;
    for (Row row : pieces) {
        for (Index edge : row) {
            if (model.roles[model.graph.edges[edge].nodes[0]] & kCarriesObservable) rows.values.push_back(edge);
        }
        rows.end_row();
    }
    return rows;
}

}  // namespace

MemberTables::MemberTables(const Model& shared_model, Priors base, Priors members)
    : model(shared_model),
      base_priors(std::move(base)),
      member_priors(std::move(members)),
      roots(shared_model),
      carrier_edges_of_error(find_carrier_edges(shared_model)) {}

MatchingMembers::MatchingMembers(const MemberTables& tables, const ErrorWeights& weights)
    : tables_(tables),
      model_(tables.model),
      shot_edges_(model_),
      base_(model_, tables.base_priors),
      members_(model_, tables.member_priors),
      gap_(model_, tables.roots),
      lifter_(model_, weights),
      edge_flags_(model_.graph.num_edges()),
      detector_flags_(model_.errors.num_detectors) {}

void MatchingMembers::overlay(ShotOverlay shot) {
    shot_edges_.load(shot);
    base_.overlay(shot_edges_);
    members_.overlay(shot_edges_);
}

void MatchingMembers::start(double gap_limit, bool count_detours) {
    given_.clear();
    carrier_edges_.clear();
    gap_.begin(quantize(gap_limit), count_detours);
    base_.first_pass(syndrome, kCorrelated, kReweighters, given_);
    base_.second_pass(syndrome, kCorrelated, kCarriers, given_, carrier_edges_, &gap_);
}

const std::vector<Index>& MatchingMembers::errors() {
    edges_ = carrier_edges_;
    complete(base_, syndrome, kCorrelated);
    return errors_;
}

const std::vector<Index>& MatchingMembers::rough_errors() {
    edges_ = carrier_edges_;
    base_.second_pass(syndrome, kCorrelated, kAllRoles & ~(kCarriers | kReweighters), edges_, edges_);
    for (Index edge : given_) {
        if (!(model_.roles[model_.graph.edges[edge].nodes[0]] & kCarriesObservable)) edges_.push_back(edge);
    }
    lifter_.lift(edges_, errors_);
    return errors_;
}

// From the carriers' edges in `edges_` to `errors_`. The other components are matched given those edges. That spares a
// first pass on the carriers, and the two halves agree, so they lift to lighter errors than two independent passes do.
void MatchingMembers::complete(TwoPassMatcher& matcher, const Syndrome& events, Index member) {
    matcher.second_pass(events, member, kAllRoles ^ kCarriers, edges_, edges_);
    lifter_.lift(edges_, errors_);
}

void MatchingMembers::focus_on(Row errors, SolutionSink& sink) {
    for (auto& events : focus_.events) events.clear();
    focus_edges_.clear();
    added_edges_.clear();
    for (Index error : errors) {
        for (Index detector : model_.errors.detectors[error]) focus_.events[model_.roles[detector]].push_back(detector);
        for (Index edge : tables_.carrier_edges_of_error[error]) focus_edges_.push_back(edge);
    }
    for (auto& events : focus_.events) cancel_pairs(events, 0, detector_flags_);
    errors_.assign(errors.begin(), errors.end());
    sink.absorb(errors_);
}

void MatchingMembers::propose_completion(SolutionSink& sink) {
    edges_ = focus_edges_;
    cancel_pairs(edges_, 0, edge_flags_);
    complete(base_, focus_, kCorrelated);
    sink.absorb(errors_);
}

void MatchingMembers::propose_walk(Index walk, SolutionSink& sink) {
    const Row walked = gap_.walk_edges()[walk];
    for (Index edge : walked) {
        auto lacks = [&](const std::vector<Index>& edges) { return std::count(edges.begin(), edges.end(), edge) == 0; };
        if (lacks(focus_edges_) && lacks(added_edges_)) added_edges_.push_back(edge);
    }
    edges_ = focus_edges_;
    edges_.insert(edges_.end(), walked.begin(), walked.end());
    cancel_pairs(edges_, 0, edge_flags_);
    complete(base_, focus_, kCorrelated);
    sink.absorb(errors_);
}

void MatchingMembers::propose(Index member, SolutionSink& sink) {
    edges_.clear();
    given_.clear();
    if (member % 2 == 0 || added_edges_.empty()) {
        members_.first_pass(focus_, member, kReweighters, given_);
        members_.second_pass(focus_, member, kCarriers, given_, edges_);
    } else {
        const Index held = added_edges_[scramble(tables_.member_priors.seed + member) % added_edges_.size()];
        edges_.push_back(held);
        toggle_ends(held);
        members_.second_pass(focus_, member + kSecondDraw, kReweighters, edges_, given_);
        members_.second_pass(focus_, member, kCarriers, given_, edges_);
        toggle_ends(held);
        cancel_pairs(edges_, 0, edge_flags_);
    }
    complete(members_, focus_, member);
    sink.absorb(errors_);
}

void MatchingMembers::toggle_ends(Index edge) {
    const Row ends = model_.edge_detectors[edge];
    std::vector<Index>& events = focus_.events[model_.roles[*ends.begin()]];
    events.insert(events.end(), ends.begin(), ends.end());
    cancel_pairs(events, 0, detector_flags_);
}

}  // namespace harmony
