// Looks for the likeliest logical classes of one shot, starting from a correlated decode.
#pragma once

#include <optional>
#include <vector>

#include "matching/native/gap.h"
#include "matching/native/lifting.h"
#include "matching/native/two_pass.h"
#include "native/poll.h"
#include "search/native/cycles.h"
#include "search/native/degeneracy.h"
#include "search/native/synthesis.h"

namespace harmony {

/// How hard to look. See `Effort` in `search/gated.py`.
struct Effort {
    double gate, member_gap, patience;
    Index min_members, max_members;
};

/// What the searches of all threads share.
struct SearchTables {
    SearchTables(const Model& shared_model, Priors base, Priors members);
    const Model& model;
    const Priors base_priors, member_priors;
    const GapRoots roots;
    const ShortCycles short_cycles;
};

class ClassSearch {
  public:
    explicit ClassSearch(const SearchTables& tables);

    Syndrome syndrome;

    /// Decodes the components that carry an observable. Returns the cluster gap, if it is under `gap_limit`.
    std::optional<double> start(double gap_limit);
    /// After `start`: its edges, and the errors of a whole solution that has them.
    const std::vector<Index>& carrier_edges() const { return carrier_edges_; }
    const std::vector<Index>& errors() { return complete(kCorrelated); }

    /// After `start`: runs members until the answer is settled, and returns how many that took.
    Index run_ensemble(const Effort& effort, double gap, const Poll& poll);
    /// After `run_ensemble`: the best solution of each class, and the estimated probability of each.
    const std::vector<Solution>& classes() const { return synthesis_.classes(); }
    const std::vector<double>& posteriors() const { return posteriors_; }

  private:
    TwoPassMatcher& matcher_of(Index member) { return member == kCorrelated ? base_ : members_; }
    void match_carriers(Index member, double gap_limit);
    const std::vector<Index>& complete(Index member);
    void absorb(Index member);
    double margin() const;
    void add_short_cycles(const Solution& solution, const Solution& rival);
    void weigh_classes();

    const SearchTables& tables_;
    TwoPassMatcher base_, members_;
    GapFinder gap_;
    Lifter lifter_;
    Synthesis synthesis_;
    Degeneracy degeneracy_;
    std::vector<Index> carrier_edges_;
    std::vector<double> posteriors_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> edges_, errors_;
    std::vector<uint8_t> edge_flags_, error_flags_, node_flags_;
};

}  // namespace harmony
