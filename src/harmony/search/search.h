// The search of one shot: a first member, and then more of them wherever the risk that they could remove is worth it.
#pragma once

#include <memory>
#include <vector>

#include "harmony/core/lifting.h"
#include "harmony/search/local_search.h"
#include "harmony/search/lone_errors.h"

namespace harmony {

/// What the searches of all threads share.
struct SearchTables {
    explicit SearchTables(std::unique_ptr<const MemberTables> own)
        : members(std::move(own)),
          expectations(*members),
          index(members->model().errors),
          short_cycles(members->model().errors, members->adjacent),
          lone_errors(members->model(), index, members->levels) {}

    const std::unique_ptr<const MemberTables> members;
    const Expectations expectations;
    const ErrorIndex index;
    const ShortCycles short_cycles;
    const LoneErrors lone_errors;
};

/// One per thread. Call `load`, and then for each of those shots `select` and any of the others.
class Search {
  public:
    explicit Search(const SearchTables& tables);

    void load(const std::vector<Shot>& shots);
    void select(Index shot);

    /// What `decide` made of a shot.
    struct Decision {
        /// The probability of its class, as far as this search has looked: 1 if nothing was searched.
        double posterior = 1;
        Index members = 0;
    };
    /// Flips the bits of a zeroed prediction. With `will_score`, the search of each neighbourhood then goes on, for
    /// `score`.
    Decision decide(const Effort& effort, bool will_score, uint8_t* prediction, const Poll& poll);
    /// Takes the place of `decide` for a shot of lone errors, and otherwise returns false. The shot has no
    /// overlay, and need not be loaded unless it is to be scored.
    bool decide_if_lone(Row events, uint8_t* prediction);
    /// After `decide`: a solution of this class if the search reached it, and otherwise of the search's own.
    const std::vector<Index>& solution(const uint8_t* prediction, const Poll& poll);
    /// Last of all: how likely each class is. It looks further wherever `decide` did not search. The result is valid
    /// until the next call.
    Posterior& score(const Effort& effort, const Poll& poll);

    /// Takes the place of `decide`; see `Survey`.
    const std::vector<Ambiguity>& survey(const Effort& effort, uint8_t* prediction, const Poll& poll);
    Index num_pieces() const { return static_cast<Index>(found_.solution.size()); }

  private:
    void list_open(const Effort& effort, const Poll& poll);
    Index search(const Effort& effort, bool will_score, const Poll& poll);
    void add_change(Row from, const Effort& effort, Posterior& posterior);
    Row errors_of(Row pieces);

    const SearchTables& shared_;
    const MemberTables& tables_;
    const Model& model_;
    ErrorWeights weights_;
    const std::unique_ptr<Members> members_;
    const std::vector<Shot>* shots_ = nullptr;
    Shot shot_{};

    Findings found_;
    FewErrors few_errors_;
    Ambiguities ambiguities_;
    /// Those that bear on what is committed, and those of them that are worth a search.
    std::vector<Index> open_, chosen_;
    Neighbourhoods neighbourhoods_;
    /// What each was left as.
    std::vector<Ambiguity> searched_;
    Synthesis synthesis_;
    LocalSearch local_search_;
    /// As the decision left it, and as the score does.
    Posterior posterior_, scored_;
    /// The errors of a shot that `decide_if_lone` took.
    std::vector<Index> lone_;
    bool is_lone_ = false;

    // Scratch space.
    Lifter lifter_;
    Difference difference_;
    std::vector<Index> pieces_, errors_, decided_;
    std::vector<uint8_t> piece_flags_;
    LoneErrors::Scratch events_;
};

}  // namespace harmony
