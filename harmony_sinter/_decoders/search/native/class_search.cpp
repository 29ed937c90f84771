#include "search/native/class_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harmony {
namespace {

/// Degeneracy rarely overturns a wider margin than this, so short cycles are not searched for there.
constexpr double kShortCycleMargin = 4;

}  // namespace

SearchTables::SearchTables(const Model& shared_model, Priors base, Priors members)
    : model(shared_model),
      base_priors(std::move(base)),
      member_priors(std::move(members)),
      roots(shared_model),
      short_cycles(shared_model) {}

ClassSearch::ClassSearch(const SearchTables& tables)
    : tables_(tables),
      base_(tables.model, tables.base_priors),
      members_(tables.model, tables.member_priors),
      gap_(tables.model, tables.roots),
      lifter_(tables.model),
      synthesis_(tables.model),
      degeneracy_(tables.model),
      edge_flags_(tables.model.graph.num_edges()),
      error_flags_(tables.model.num_errors()),
      node_flags_(tables.model.num_detectors + 1) {}

std::optional<double> ClassSearch::start(double gap_limit) {
    match_carriers(kCorrelated, gap_limit);
    if (gap_.walk().empty()) return std::nullopt;
    return static_cast<double>(gap_.gap()) / kUnitsPerNat;
}

void ClassSearch::match_carriers(Index member, double gap_limit) {
    edges_.clear();
    carrier_edges_.clear();
    gap_.begin(quantize(gap_limit));
    matcher_of(member).first_pass(syndrome, member, kReweighters, edges_);
    matcher_of(member).second_pass(syndrome, member, kCarriers, edges_, carrier_edges_,
                                   gap_limit > 0 ? &gap_ : nullptr);
}

// The other components are matched given the carriers' final edges. That spares a first pass on the carriers, and
// the two halves agree, so they lift to lighter errors than those of two independent second passes.
const std::vector<Index>& ClassSearch::complete(Index member) {
    edges_ = carrier_edges_;
    matcher_of(member).second_pass(syndrome, member, kAllRoles ^ kCarriers, carrier_edges_, edges_);
    lifter_.lift(edges_, errors_);
    return errors_;
}

/// Hands synthesis the member's solution, and the one of another class that its lightest walk leads to.
void ClassSearch::absorb(Index member) {
    synthesis_.absorb(complete(member));
    if (gap_.walk().empty()) return;
    carrier_edges_.insert(carrier_edges_.end(), gap_.walk().begin(), gap_.walk().end());
    cancel_pairs(carrier_edges_, 0, edge_flags_);
    synthesis_.absorb(complete(member));
}

Index ClassSearch::run_ensemble(const Effort& effort, double gap, const Poll& poll) {
    synthesis_.clear();
    absorb(kCorrelated);
    const double at_least = effort.min_members * (1 - gap / effort.gate);
    Index member = 0;
    for (; member < at_least || member < effort.max_members * std::exp(-margin() / effort.patience); member++) {
        match_carriers(member, effort.member_gap);
        absorb(member);
        poll();
    }
    weigh_classes();
    return member;
}

double ClassSearch::margin() const {
    return classes().size() > 1 ? classes()[1].weight - classes()[0].weight : HUGE_VAL;
}

/// Only where the two differ: the degeneracy of what they share cancels.
void ClassSearch::add_short_cycles(const Solution& solution, const Solution& rival) {
    errors_.clear();
    for (Index error : rival.errors) error_flags_[error] = 1;
    for (Index error : solution.errors) {
        if (!error_flags_[error]) errors_.push_back(error);
    }
    for (Index error : rival.errors) error_flags_[error] = 0;
    tables_.short_cycles.collect(errors_, solution.errors, node_flags_, synthesis_.cycles());
}

void ClassSearch::weigh_classes() {
    if (margin() < kShortCycleMargin) {
        add_short_cycles(classes()[0], classes()[1]);
        add_short_cycles(classes()[1], classes()[0]);
    }
    posteriors_.clear();
    for (const Solution& solution : classes()) {
        posteriors_.push_back(degeneracy_.log_factor(solution, synthesis_.cycles().rows()) - solution.weight);
    }
    const double highest = *std::max_element(posteriors_.begin(), posteriors_.end());
    double total = 0;
    for (double& posterior : posteriors_) {
        posterior = std::exp(posterior - highest);
        total += posterior;
    }
    for (double& posterior : posteriors_) posterior /= total;
}

}  // namespace harmony
