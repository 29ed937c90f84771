#include "harmony/search/local_search.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace harmony {
namespace {

/// Trying a walk takes time in the size of its neighbourhood, so only this many of the lightest are tried in each.
constexpr size_t kMaxWalksTried = 48;
/// A long shot has more carrier edges than this. Nearly all lie outside the neighbourhoods, where care is wasted.
constexpr size_t kLongShot = 1000;

Rows graph_neighbours(const Graph& graph) {
    Rows rows;
    for (Index node = 0; node < graph.num_nodes; node++) {
        for (Index neighbour : graph.neighbours[node]) {
            if (neighbour != graph.boundary()) rows.values.push_back(neighbour);
        }
        rows.end_row();
    }
    return rows;
}

}  // namespace

bool Effort::operator==(const Effort& other) const {
    auto fields = [](const Effort& e) {
        return std::tie(e.gate, e.horizon, e.steps, e.members.at_least, e.members.when_tied, e.members.patience,
                        e.short_cycle_margin, e.pooling.margin, e.pooling.max_states);
    };
    return fields(*this) == fields(other);
}

SearchTables::SearchTables(const Model& model, Priors base, Priors member_priors)
    : members(model, std::move(base), std::move(member_priors)),
      adjacent(adjacent_detectors(model.errors, model.graph.hubs())),
      short_cycles(model.errors, graph_neighbours(model.graph)) {}

LocalSearch::LocalSearch(const SearchTables& tables)
    : weights(tables.members.model.errors),
      members(tables.members, weights),
      risks(tables.members.model.errors),
      tables_(tables),
      model_(tables.members.model),
      classes_(model_.errors, tables.short_cycles, weights),
      neighbourhoods_(model_.errors, tables.adjacent) {}

void LocalSearch::load(const uint8_t* shot, ShotOverlay overlay) {
    members.syndrome.read(model_, shot);
    members.overlay(overlay);
    apply_overlay(overlay, weights);
}

LocalSearch::Tally LocalSearch::search(const Effort& effort, bool whole, const Poll& poll) {
    risks.clear();
    seeds_.clear();
    seed_walks_.clear();
    const auto& walks = members.gap().walks();
    for (Index walk = 0; walk < static_cast<Index>(walks.size()); walk++) {
        if (walks[walk].weight < effort.gate) {
            add_seed(walk);
        } else {
            add_unsearched_risk(walk, effort.gate);
        }
    }
    Tally tally;
    if (seed_walks_.empty()) {
        risks.add_to_reference(whole ? row_of(members.errors()) : errors_of(row_of(members.carrier_edges())));
        return tally;
    }
    neighbourhoods_.find(is_long() ? members.rough_errors() : members.errors(), seeds_, effort.steps);
    risks.add_to_reference(row_of(neighbourhoods_.outside()));
    for (Index index = 0; index < neighbourhoods_.errors().size(); index++) {
        search_neighbourhood(index, effort, poll, tally);
    }
    return tally;
}

bool LocalSearch::is_long() const { return members.carrier_edges().size() > kLongShot; }

Index LocalSearch::effective_length(Index walk) const {
    const Row edges = members.gap().walk_edges()[walk];
    Index hub_ends = 0;
    for (Index edge : edges) {
        for (Index detector : model_.edge_detectors[edge]) hub_ends += is_hub(detector);
    }
    return static_cast<Index>(edges.size() / std::sqrt(std::max(1, hub_ends / 2)));
}

void LocalSearch::add_seed(Index walk) {
    for (Index edge : members.gap().walk_edges()[walk]) {
        for (Index detector : model_.edge_detectors[edge]) {
            if (!is_hub(detector)) seeds_.values.push_back(detector);
        }
    }
    seeds_.end_row();
    seed_walks_.push_back(walk);
}

void LocalSearch::add_unsearched_risk(Index index, double gate) {
    const GapFinder::Walk& walk = members.gap().walks()[index];
    // The detours of a variant of a searched walk are mostly that search's own solutions.
    const double log_odds = walk.family_weight < gate ? -walk.weight : std::min(std::log(walk.odds), 0.0);
    risks.begin_risk();
    risks.add_outcome(errors_of(members.gap().walk_edges()[index]), log_odds);
}

Row LocalSearch::errors_of(Row edges) {
    errors_.clear();
    for (Index edge : edges) errors_.push_back(model_.edge_errors[edge]);
    return row_of(errors_);
}

void LocalSearch::search_neighbourhood(Index index, const Effort& effort, const Poll& poll, Tally& tally) {
    const auto& walks = members.gap().walks();
    own_walks_.clear();
    for (Index seed : neighbourhoods_.seeds()[index]) own_walks_.push_back(seed_walks_[seed]);
    std::sort(own_walks_.begin(), own_walks_.end(),
              [&](Index a, Index b) { return std::tie(walks[a].weight, a) < std::tie(walks[b].weight, b); });
    own_walks_.resize(std::min(own_walks_.size(), kMaxWalksTried));

    classes_.clear();
    members.focus_on(neighbourhoods_.errors()[index], classes_);
    if (is_long()) members.propose_completion(classes_);
    for (Index walk : own_walks_) members.propose_walk(walk, classes_);
    MemberBudget budget = effort.members;
    budget.at_least *= 1 - walks[own_walks_.front()].weight / effort.gate;
    const Index count = classes_.run_members(members, budget, poll);
    tally.members += count;
    tally.solutions += count + static_cast<Index>(own_walks_.size());
    tally.pooled_errors += classes_.add_risks(risks, effort.short_cycle_margin, effort.pooling);
}

}  // namespace harmony
