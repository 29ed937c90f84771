#include "harmony/matching/matching_members.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "harmony/core/lifting.h"
#include "harmony/matching/gap.h"
#include "harmony/matching/two_pass.h"
#include "harmony/search/adjacency.h"

namespace harmony {
namespace {

/// Added to a member's number, for a further perturbation that is independent of every member's own.
constexpr Index kSecondDraw = 1 << 24;
/// Trying a cycle takes time in the size of its neighbourhood, so only this many of the lightest are tried in each.
constexpr Index kMaxCyclesTried = 48;
/// A long shot has more carrier edges than this. Nearly all lie outside the neighbourhoods, where care is wasted.
constexpr size_t kLongShot = 1000;
/// Where a long shot is cut, edges lose their partners in lifting. That is kept this far from the neighbourhoods.
constexpr Index kSpareLevels = 4;
/// A distant class has more solutions than members find, and the gap finder counts them better.
constexpr double kWidestScoringGate = 5.5;

/// A carrier is a component of the graph with an edge that flips an observable.
Rows find_carrier_edges(const MatchingModel& model) {
    std::vector<Row> pieces(model.errors.size());
    for (Index k = 0; k < model.decompositions.size(); k++) {
        Row& kept = pieces[model.decomposition_errors[k]];
        if (kept.size() == 0 || model.decompositions[k].size() < kept.size()) kept = model.decompositions[k];
    }
    std::vector<Index> edges(model.graph.num_edges());
    for (Index edge = 0; edge < model.graph.num_edges(); edge++) {
        edges[edge] = edge;
        pieces[model.piece_errors[edge]] = {&edges[edge], &edges[edge] + 1};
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

struct MatchingTables final : MemberTables {
    MatchingTables(ModelArrays arrays, const Perturbations& perturbations)
        : matching(std::move(arrays)),
          first_priors(matching, Weighing::kTotal, Weighing::kAlone, {}, perturbations.seed),
          member_priors(matching, Weighing::kTotal, Weighing::kTotal, normal_shifts(perturbations), perturbations.seed),
          roots(matching),
          carrier_edges_of_error(find_carrier_edges(matching)) {
        adjacent = adjacent_detectors(matching.errors, matching.graph.hubs());
        levels = Levels(matching.errors);
        widest_scoring_gate = kWidestScoringGate;
    }
    const Model& model() const override { return matching; }
    std::unique_ptr<Members> make_members(const ErrorWeights& weights) const override;

    const MatchingModel matching;
    const Priors first_priors, member_priors;
    const GapRoots roots;
    /// For each error, the edges in carriers of one of its decompositions.
    const Rows carrier_edges_of_error;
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
    Row start(const Pass& pass, Ambiguities& found, const Poll&) override;
    void propose_first(Synthesis& synthesis, bool will_search, const Poll&) override;
    void focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) override;
    void propose(Index member, Synthesis& synthesis, const Poll&) override;

  private:
    bool is_long() const { return carrier_edges_.size() > kLongShot; }
    void set_aside_far_edges();
    void propose_cycle(Row cycle, Synthesis& synthesis);
    void complete(TwoPassMatcher& matcher, const Syndrome& events, Index member, Synthesis& synthesis);
    void toggle_ends(Index edge);

    const MatchingTables& tables_;
    const MatchingModel& model_;
    const std::vector<Shot>* shots_ = nullptr;
    Pass pass_{};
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
    std::vector<Index> edges_, far_edges_, given_, errors_, open_ranges_;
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

Row MatchingMembers::start(const Pass& pass, Ambiguities& found, const Poll&) {
    pass_ = pass;
    carrier_edges_.clear();
    gap_.begin(quantize(pass.horizon), pass.is_scoring);
    first_.second_pass(syndrome_, kCorrelated, kCarriers, first_edges_, carrier_edges_, &gap_);
    for (Index index = 0; index < gap_.cycle_edges().size(); index++) {
        const GapFinder::Cycle& cycle = gap_.cycles()[index];
        for (Index edge : gap_.cycle_edges()[index]) found.errors.values.push_back(model_.piece_errors[edge]);
        // The detours of a variant of a searched cycle are mostly that search's own solutions.
        const bool is_variant = cycle.family_weight < pass.effort.gate;
        found.end(cycle.weight, is_variant ? -cycle.weight : std::min(std::log(cycle.odds), 0.0));
    }
    errors_.clear();
    for (Index edge : carrier_edges_) errors_.push_back(model_.piece_errors[edge]);
    return row_of(errors_);
}

void MatchingMembers::propose_first(Synthesis& synthesis, bool will_search, const Poll&) {
    edges_ = carrier_edges_;
    if (!will_search || !is_long()) return complete(first_, syndrome_, kCorrelated, synthesis);
    // Keeping the first pass's other edges is quicker, and slightly heavier.
    first_.second_pass(syndrome_, kCorrelated, kAllRoles & ~(kCarriers | kReweighters), edges_, edges_);
    for (Index edge : first_edges_) {
        if (!(model_.roles[model_.graph.edges[edge].nodes[0]] & kCarriesObservable)) edges_.push_back(edge);
    }
    set_aside_far_edges();
    lifter_.lift(edges_, errors_);
    if (pass_.needs_solution) {
        lifter_.lift(far_edges_, given_);
        errors_.insert(errors_.end(), given_.begin(), given_.end());
    } else {
        for (Index edge : far_edges_) {
            if (model_.piece_labels[edge] != 0) errors_.push_back(model_.piece_errors[edge]);
        }
    }
    synthesis.absorb(errors_);
}

/// Moves those that no neighbourhood can reach from `edges_` to `far_edges_`. A step spans two levels at most.
void MatchingMembers::set_aside_far_edges() {
    const Levels& levels = tables_.levels;
    auto level_of = [&](Index edge) { return levels.of_detector[model_.graph.edges[edge].nodes[0]]; };
    const Index reach = 2 * pass_.effort.steps + kSpareLevels;
    // Each cycle's edge opens a range of levels, and closes it again.
    open_ranges_.assign(levels.size() + 1, 0);
    for (Index edge : gap_.cycle_edges().values) {
        open_ranges_[std::max(level_of(edge) - reach, 0)]++;
        open_ranges_[std::min(level_of(edge) + reach + 1, levels.size())]--;
    }
    std::partial_sum(open_ranges_.begin(), open_ranges_.end(), open_ranges_.begin());
    far_edges_.clear();
    size_t kept = 0;
    for (Index edge : edges_) {
        if (open_ranges_[level_of(edge)] > 0) {
            edges_[kept++] = edge;
        } else {
            far_edges_.push_back(edge);
        }
    }
    edges_.resize(kept);
}

// From the carriers' edges in `edges_` to a solution. The other components are matched given those edges. That spares
// a first pass on the carriers, and the two halves agree, so they lift to lighter errors than two independent passes
// do.
void MatchingMembers::complete(TwoPassMatcher& matcher, const Syndrome& events, Index member, Synthesis& synthesis) {
    matcher.second_pass(events, member, kAllRoles ^ kCarriers, edges_, edges_);
    lifter_.lift(edges_, errors_);
    synthesis.absorb(errors_);
}

void MatchingMembers::focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) {
    for (auto& events : focus_.events) events.clear();
    focus_edges_.clear();
    added_edges_.clear();
    for (Index error : neighbourhood.errors) {
        for (Index detector : model_.errors.detectors[error]) focus_.events[model_.roles[detector]].push_back(detector);
        for (Index edge : tables_.carrier_edges_of_error[error]) focus_edges_.push_back(edge);
    }
    for (auto& events : focus_.events) cancel_pairs(events, 0, detector_flags_);
    if (is_long()) propose_cycle({}, synthesis);
    for (Index k = 0; k < std::min(neighbourhood.ambiguities.size(), kMaxCyclesTried); k++) {
        propose_cycle(gap_.cycle_edges()[neighbourhood.ambiguities.first[k]], synthesis);
    }
}

void MatchingMembers::propose_cycle(Row cycle, Synthesis& synthesis) {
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
void MatchingMembers::propose(Index member, Synthesis& synthesis, const Poll&) {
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
    complete(members_, focus_, member, synthesis);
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
