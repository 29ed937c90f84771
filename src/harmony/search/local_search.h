// Searches one neighbourhood: follows its cycles, and runs members for as long as that is worth the work.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/search/ambiguities.h"
#include "harmony/search/class_odds.h"
#include "harmony/search/effort.h"

namespace harmony {

/// One per workspace.
class LocalSearch {
  public:
    LocalSearch(const MemberTables& tables, const ShortCycles& short_cycles, const ErrorWeights& weights,
                Members& members, Synthesis& synthesis);

    /// Turns to a neighbourhood, and follows its cycles. From here on, the synthesis holds its solutions.
    void begin(const Neighbourhood& neighbourhood, const Ambiguities& ambiguities, const Effort& effort,
               int64_t most_work);
    /// Runs members. It may be called again, with another effort.
    void go_on(const Effort& effort, const Poll& poll);
    /// Adds the rivals of the best solution to the posterior, and returns the neighbourhood as it stands.
    const Ambiguity& report(const Effort& effort, Posterior& posterior);

    Index members() const { return static_cast<Index>(proposals_.size()); }
    int64_t work() const { return cost_ * solved(); }

  private:
    double count_deciding(Row pieces) const;
    Index solved() const { return followed_ + members(); }
    bool is_worth(const Risk& risk, Index solved, const Effort& effort) const;
    void assess();

    const MemberTables& tables_;
    Members& members_;
    Synthesis& synthesis_;
    ClassOdds class_odds_;

    /// Its riskiest ambiguity, and all of it as it stands.
    Ambiguity first_{}, place_{};
    /// The pieces that decide: in the neighbourhood, and in the rest of its stretch.
    double pieces_ = 0, pieces_outside_ = 0;
    /// The steps of solving it once, and how often that may be done.
    int64_t cost_ = 0, most_solved_ = 0;
    Index followed_ = 0;
    bool is_everything_ = false;
    /// What each member found by itself, and how many had run when the best solution last changed.
    std::vector<Proposal> proposals_;
    Index last_change_ = 0;

    // Scratch space.
    std::vector<Index> order_;
    Rows own_cycles_;
};

}  // namespace harmony
