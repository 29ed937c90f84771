// Decodes one shot by matching, and searches with members around each of its light logical walks.
#pragma once

#include <vector>

#include "harmony/matching/matching_members.h"
#include "harmony/search/class_search.h"
#include "harmony/search/neighbourhoods.h"

namespace harmony {

/// How hard to look. See `Effort` in `search/effort.py`.
struct Effort {
    double gate, horizon;
    Index steps;
    /// At gap zero. `at_least` falls linearly to nothing at the gate.
    MemberBudget members;
    double short_cycle_margin;
    Pooling pooling;

    bool operator==(const Effort& other) const;
};

/// What the searches of all threads share.
struct SearchTables {
    SearchTables(const Model& model, Priors base, Priors member_priors);
    const MemberTables members;
    const Rows adjacent;
    const ShortCycles short_cycles;
};

/// One per thread. For each shot: `load`, then `members.start`, then `search` if there is a need.
class LocalSearch {
  public:
    struct Tally {
        Index members = 0;
        Index solutions = 0, pooled_errors = 0;
    };

    explicit LocalSearch(const SearchTables& tables);

    void load(const uint8_t* shot, ShotOverlay overlay);
    /// Fills `risks`. Walks under the gate are searched around, and the others are risks as they stand. Unless there is
    /// a search or `whole` is set, the reference solution covers only the carriers.
    Tally search(const Effort& effort, bool whole, const Poll& poll);

    /// The number of a walk's edges. Hubs cut it into independent stretches, whose uncertainties add in quadrature,
    /// so the count is divided by the square root of their number.
    Index effective_length(Index walk) const;

    ErrorWeights weights;
    MatchingMembers members;
    Risks risks;

  private:
    /// A hub is adjacent to nothing, so that it does not join the neighbourhoods of all the walks that pass it.
    bool is_hub(Index detector) const { return tables_.adjacent[detector].size() == 0; }
    bool is_long() const;
    void add_seed(Index walk);
    void add_unsearched_risk(Index walk, double gate);
    Row errors_of(Row edges);
    void search_neighbourhood(Index index, const Effort& effort, const Poll& poll, Tally& tally);

    const SearchTables& tables_;
    const Model& model_;
    ClassSearch classes_;
    Neighbourhoods neighbourhoods_;
    /// The detectors of each walk that is searched around, and which walk it is.
    Rows seeds_;
    std::vector<Index> seed_walks_;

    // Scratch space.
    std::vector<Index> errors_, own_walks_;
};

}  // namespace harmony
