#include "search/native/class_search.h"

#include <algorithm>
#include <cmath>

namespace harmony {
namespace {

/// Degeneracy rarely overturns a wider margin than this, so short cycles are not searched for there.
constexpr double kShortCycleMargin = 4;

}  // namespace

ClassSearch::ClassSearch(const ErrorTable& errors, const ShortCycles& short_cycles, const ErrorWeights& weights)
    : short_cycles_(short_cycles),
      weights_(weights),
      synthesis_(errors, weights),
      degeneracy_(errors, weights),
      rivals_(errors, short_cycles, weights),
      error_flags_(errors.size()),
      detector_flags_(errors.num_detectors) {}

Index ClassSearch::run_members(Members& members, const MemberBudget& budget, const Poll& poll) {
    Index member = 0;
    for (; member < budget.at_least || member < budget.when_tied * std::exp(-margin() / budget.patience); member++) {
        members.propose(member, *this);
        poll();
    }
    return member;
}

double ClassSearch::margin() const {
    return classes().size() > 1 ? classes()[1].weight - classes()[0].weight : HUGE_VAL;
}

void ClassSearch::add_risks(Risks& risks, double short_cycle_margin) {
    const std::vector<Index>& best = classes().front().errors;
    risks.add_to_reference(row_of(best));
    rivals_.add_risks(best, synthesis_.logical_cycles(), synthesis_.cycles(), short_cycle_margin, risks);
}

/// Only where the two differ: the degeneracy of what they share cancels.
void ClassSearch::add_short_cycles(const Solution& solution, const Solution& rival) {
    focus_.clear();
    for (Index error : rival.errors) error_flags_[error] = 1;
    for (Index error : solution.errors) {
        if (!error_flags_[error]) focus_.push_back(error);
    }
    for (Index error : rival.errors) error_flags_[error] = 0;
    short_cycles_.collect(focus_, solution.errors, weights_, detector_flags_, synthesis_.cycles());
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
