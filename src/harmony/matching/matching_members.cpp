#include "harmony/matching/matching_members.h"

#include <algorithm>
#include <utility>

#include "harmony/core/lifting.h"
#include "harmony/matching/gap.h"
#include "harmony/matching/two_pass.h"

namespace harmony {
namespace {

/// Added to a member's number, for a further perturbation that is independent of every member's own.
constexpr Index kSecondDraw = 1 << 24;

/// The model is a base, so that it is made before the tables that read it.
struct OwnModel {
    const MatchingModel matching;
};

/// A carrier is a component of the graph with an edge that flips an observable. The edges of carriers decide.
struct MatchingTables final : OwnModel, MemberTables {
    MatchingTables(ModelArrays arrays, const Perturbations& perturbations)
        : OwnModel{MatchingModel(std::move(arrays))},
          MemberTables(kMatching, matching.errors, matching.graph.hubs()),
          first_priors(matching, Weighing::kTotal, Weighing::kAlone, {}, perturbations.seed),
          member_priors(matching, Weighing::kTotal, Weighing::kTotal,
                        normal_shifts(perturbations, matching.typical_weight), perturbations.seed),
          roots(matching) {
        for (const auto& edge : matching.graph.edges)
            decides.push_back((matching.roles[edge.nodes[0]] & kCarriesObservable) != 0);
    }
    const Model& model() const override { return matching; }
    std::unique_ptr<Members> make_members(const ErrorWeights& weights) const override;

    const Priors first_priors, member_priors;
    const GapRoots roots;
};

/// Members solve the focus: the events of a neighbourhood. They match on the whole graph, but at a cost that follows
/// those events.
class MatchingMembers final : public Members {
  public:
    MatchingMembers(const MatchingTables& tables, const ErrorWeights& weights)
        : tables_(tables),
          model_(tables.matching),
          shot_edges_(model_),
          first_(model_, tables.first_priors),
          members_(model_, tables.member_priors),
          gap_(model_, tables.roots),
          lifter_(model_, weights),
          edge_flags_(model_.graph.num_edges()),
          detector_flags_(model_.errors.num_detectors) {}

    void load(const std::vector<Shot>& shots) override { shots_ = &shots; }
    void select(Index shot) override;
    void start(double horizon, bool, Findings& found, const Poll&) override;
    void propose_first(Synthesis& synthesis, const Poll&) override;
    void append_other_pieces(std::vector<Index>& pieces, const Poll&) override;
    void focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) override;
    void follow(Row cycle, Synthesis& synthesis) override;
    Proposal propose(Index member, Synthesis& synthesis, const Poll&) override;

  private:
    Proposal complete(TwoPassMatcher& matcher, const Syndrome& events, Index member, Synthesis& synthesis);
    void toggle_ends(Index edge);

    const MatchingTables& tables_;
    const MatchingModel& model_;
    const std::vector<Shot>* shots_ = nullptr;
    Syndrome syndrome_, focus_;
    ShotEdges shot_edges_;
    TwoPassMatcher first_, members_;
    GapFinder gap_;
    Lifter lifter_;
    /// What the first member's two passes found.
    std::vector<Index> first_edges_, carrier_edges_;
    /// The focus's edges in carriers, and the edges that its cycles add.
    std::vector<Index> focus_edges_, added_edges_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> edges_, given_, errors_;
    std::vector<uint8_t> edge_flags_, detector_flags_;
};

std::unique_ptr<Members> MatchingTables::make_members(const ErrorWeights& weights) const {
    return std::make_unique<MatchingMembers>(*this, weights);
}

void MatchingMembers::select(Index shot) {
    syndrome_.read(model_, (*shots_)[shot].events);
    shot_edges_.load((*shots_)[shot].overlay);
    first_.overlay(shot_edges_);
    members_.overlay(shot_edges_);
    first_edges_.clear();
    first_.first_pass(syndrome_, kCorrelated, kReweighters, first_edges_);
}

void MatchingMembers::start(double horizon, bool, Findings& found, const Poll&) {
    carrier_edges_.clear();
    gap_.begin(quantize(horizon));
    first_.second_pass(syndrome_, kCorrelated, kCarriers, first_edges_, carrier_edges_, &gap_);
    found.solution = carrier_edges_;
    found.cleared = horizon;
    for (Index k = 0; k < gap_.cycle_edges().size(); k++) {
        found.cycles.values.insert(found.cycles.values.end(), gap_.cycle_edges()[k].begin(),
                                   gap_.cycle_edges()[k].end());
        found.end_cycle(gap_.cycles()[k].weight);
    }
}

void MatchingMembers::propose_first(Synthesis& synthesis, const Poll&) {
    edges_ = carrier_edges_;
    complete(first_, syndrome_, kCorrelated, synthesis);
}

// Keeping the first pass's edges is quicker than matching them again, which is left to the neighbourhoods.
void MatchingMembers::append_other_pieces(std::vector<Index>& pieces, const Poll&) {
    first_.second_pass(syndrome_, kCorrelated, kAllRoles & ~(kCarriers | kReweighters), carrier_edges_, pieces);
    for (Index edge : first_edges_) {
        if (!tables_.decides[edge]) pieces.push_back(edge);
    }
}

// From the carriers' edges in `edges_` to a solution. The other components are matched given those edges. That spares
// a first pass on the carriers, and the two halves agree, so they lift to lighter errors than two independent passes
// do.
Proposal MatchingMembers::complete(TwoPassMatcher& matcher, const Syndrome& events, Index member,
                                   Synthesis& synthesis) {
    matcher.second_pass(events, member, kAllRoles ^ kCarriers, edges_, edges_);
    lifter_.lift(edges_, errors_);
    return synthesis.absorb(errors_);
}

void MatchingMembers::focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) {
    for (auto& events : focus_.events) events.clear();
    focus_edges_.clear();
    added_edges_.clear();
    for (Index edge : neighbourhood.pieces) {
        for (Index detector : model_.pieces.detectors[edge]) focus_.events[model_.roles[detector]].push_back(detector);
        if (tables_.decides[edge]) focus_edges_.push_back(edge);
    }
    for (auto& events : focus_.events) cancel_pairs(events, 0, detector_flags_);
    follow({}, synthesis);
}

void MatchingMembers::follow(Row cycle, Synthesis& synthesis) {
    for (Index edge : cycle) {
        auto lacks = [&](const std::vector<Index>& edges) { return std::count(edges.begin(), edges.end(), edge) == 0; };
        if (lacks(focus_edges_) && lacks(added_edges_)) added_edges_.push_back(edge);
    }
    edges_ = focus_edges_;
    edges_.insert(edges_.end(), cycle.begin(), cycle.end());
    cancel_pairs(edges_, 0, edge_flags_);
    complete(first_, focus_, kCorrelated, synthesis);
}

// Every second member must use an edge of the cycles. Few would reach another class otherwise.
Proposal MatchingMembers::propose(Index member, Synthesis& synthesis, const Poll&) {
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
    return complete(members_, focus_, member, synthesis);
}

void MatchingMembers::toggle_ends(Index edge) {
    const Row ends = model_.pieces.detectors[edge];
    std::vector<Index>& events = focus_.events[model_.roles[*ends.begin()]];
    events.insert(events.end(), ends.begin(), ends.end());
    cancel_pairs(events, 0, detector_flags_);
}

}  // namespace

std::unique_ptr<const MemberTables> matching_members(ModelArrays arrays, const Perturbations& perturbations) {
    return std::make_unique<MatchingTables>(std::move(arrays), perturbations);
}

}  // namespace harmony
