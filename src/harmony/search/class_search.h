// Looks for the likeliest logical classes of one syndrome, among the solutions that it is handed.
#pragma once

#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/poll.h"
#include "harmony/search/cycles.h"
#include "harmony/search/members.h"
#include "harmony/search/risks.h"
#include "harmony/search/rivals.h"
#include "harmony/search/synthesis.h"

namespace harmony {

/// How many members to run: `at_least`, and up to `when_tied * exp(-margin / patience)`.
struct MemberBudget {
    double at_least, when_tied, patience;
};

/// One per workspace. Call `clear`, then `absorb` and `run_members` as often as wanted, then `add_risks`.
class ClassSearch final : public SolutionSink {
  public:
    ClassSearch(const ErrorTable& errors, const ShortCycles& short_cycles, const ErrorWeights& weights);

    void clear() { synthesis_.clear(); }
    void absorb(const std::vector<Index>& errors) override { synthesis_.absorb(errors); }
    /// Absorbs what members 0, 1, 2, ... propose until the budget is spent, and returns how many that took.
    Index run_members(Members& members, const MemberBudget& budget, const Poll& poll);

    /// The best solution of each of the lightest classes, lightest first.
    const std::vector<Solution>& classes() const { return synthesis_.classes(); }
    /// How much heavier the second class is than the first. Infinite while only one is known.
    double margin() const;

    /// Adds the best solution to the reference of `risks`, and a risk for each place where another class is in reach.
    /// Degeneracy is counted from the cycles that were met, and where a rival adds less weight than
    /// `short_cycle_margin`, from short cycles too. Several searches, of separate parts of a shot, can add to one
    /// `risks`.
    /// Returns how many errors were pooled, which is a measure of the work.
    Index add_risks(Risks& risks, double short_cycle_margin, Pooling pooling = {});

  private:
    Synthesis synthesis_;
    Rivals rivals_;
};

}  // namespace harmony
