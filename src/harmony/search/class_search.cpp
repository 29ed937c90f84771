#include "harmony/search/class_search.h"

#include <cmath>

namespace harmony {

ClassSearch::ClassSearch(const ErrorTable& errors, const ShortCycles& short_cycles, const ErrorWeights& weights)
    : synthesis_(errors, weights), rivals_(errors, short_cycles, weights) {}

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

Index ClassSearch::add_risks(Risks& risks, double short_cycle_margin, Pooling pooling) {
    const std::vector<Index>& best = classes().front().errors;
    risks.add_to_reference(row_of(best));
    return rivals_.add_risks(best, synthesis_.logical_cycles(), synthesis_.cycles(), short_cycle_margin, pooling,
                             risks);
}

}  // namespace harmony
