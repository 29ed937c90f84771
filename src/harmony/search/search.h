// The search of one shot: a first member, the gate, and then more members around each ambiguity that is under it.
#pragma once

#include <memory>
#include <vector>

#include "harmony/search/class_odds.h"
#include "harmony/search/lone_errors.h"
#include "harmony/search/members.h"

namespace harmony {

/// One per thread. Call `load`, and then for each of those shots `select` and any of the others.
class Search {
  public:
    Search(const MemberTables& tables, const ShortCycles& short_cycles, const LoneErrors& lone_errors);

    void load(const std::vector<Shot>& shots);
    void select(Index shot);

    /// What `decide` made of a shot.
    struct Decision {
        /// The probability of its class, as far as this search has looked: 1 for a shot that ended at the gate.
        double posterior = 1;
        Index members = 0;
    };
    /// Flips the bits of a zeroed prediction. `needs_solution` says whether `solution` will be called.
    Decision decide(const Effort& effort, bool needs_solution, uint8_t* prediction, const Poll& poll);
    /// Takes the place of `decide` for a shot of lone errors, and otherwise returns false. The shot has no
    /// overlay, and need not be loaded unless it is to be scored.
    bool decide_if_lone(Row events, const Effort& effort, uint8_t* prediction);
    /// After `decide`: a solution of this class if the search reached it, and otherwise of the search's own.
    const std::vector<Index>& solution(const uint8_t* prediction, const Poll& poll);
    /// After `decide`: searches again, for how likely its prediction is. The result is valid until the next call.
    /// If the effort commits only a part of the shot, call `solution` first.
    Posterior& score(const Effort& effort, const uint8_t* prediction, const Poll& poll);

    /// Runs the first member alone.
    const Ambiguities& ambiguities(double gate, const Poll& poll);

  private:
    Pass scoring_pass(const Effort& effort, bool was_overturned) const;
    const std::vector<Index>& find_solution(const uint8_t* prediction, const Poll& poll);
    void start(const Pass& pass, const Poll& poll);
    Index search(const Pass& pass, const Poll& poll);
    Index search_neighbourhood(Neighbourhood neighbourhood, Effort effort, int64_t most_work, const Poll& poll);
    Index run_members(const Effort& effort, double first_gap, const Poll& poll);
    void follow_decision_in_buffer(const Effort& effort, const uint8_t* prediction, const Poll& poll);

    const MemberTables& tables_;
    const ErrorTable& errors_;
    const ShortCycles& short_cycles_;
    const LoneErrors& lone_errors_;
    ErrorWeights weights_;
    const std::unique_ptr<Members> members_;
    const std::vector<Shot>* shots_ = nullptr;
    ShotOverlay overlay_;

    /// What the first member found: errors with the observables of its solution, and the ambiguities.
    Row first_errors_;
    Ambiguities ambiguities_;
    Neighbourhoods neighbourhoods_;
    Synthesis synthesis_;
    ClassOdds class_odds_;
    Posterior posterior_;
    /// The ambiguities under the gate.
    std::vector<Index> searched_;
    /// What `Effort::max_work` still allows: the pass's steps, and the neighbourhood's solutions.
    int64_t work_left_ = 0, solves_left_ = 0;
    /// The last result of `solution`, if the shot has a buffer.
    std::vector<Index> decided_;
    bool has_buffer_ = false;
    /// The errors of a shot that `decide_if_lone` took.
    std::vector<Index> lone_;
    bool is_lone_ = false;

    // Scratch space.
    std::vector<Index> own_ambiguities_, own_errors_;
    std::vector<uint8_t> first_prediction_;
    Rows own_cycles_;
    LoneErrors::Scratch events_;
};

}  // namespace harmony
