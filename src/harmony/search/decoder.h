// Decodes batches of shots by the search, with the members that it is handed.
#pragma once

#include <memory>
#include <vector>

#include "harmony/core/workspace_pool.h"
#include "harmony/search/answer_cache.h"
#include "harmony/search/results.h"
#include "harmony/search/search.h"

namespace harmony {

struct Batch {
    /// Bit-packed, a row of `errors().shot_bytes()` for each shot.
    const uint8_t* events;
    size_t size;
    Overlay overlay = {};
};

/// Predictions depend on the effort, and on nothing else that is asked for.
struct Request {
    Effort effort;
    bool confidence = false, solutions = false;
    /// If given, a row for each shot: the class whose solution is wanted, in place of the prediction's.
    const uint8_t* classes = nullptr;
    Poll poll = [] {};
};

/// The places of a batch where a solution may be wrong: those that the first member leaves, or if the effort has a
/// number of members, the neighbourhoods that they leave.
struct Survey {
    std::vector<Index> shots;
    std::vector<Ambiguity> places;
    /// Of each, at the gate.
    std::vector<double> worth;
    /// As in `Results`.
    std::vector<uint8_t> predictions;
    /// Those that decide, in all of the first member's solutions.
    int64_t pieces = 0;
};

/// Any number of threads may use one at once.
class Decoder {
  public:
    /// Takes `matching_members(...)` or `belief_members(...)`.
    explicit Decoder(std::unique_ptr<const MemberTables> members);

    /// Throws `std::invalid_argument` at a shot that no errors explain, and stays usable.
    Results decode(const Batch& batch, const Request& request = {});
    Survey survey(const Batch& batch, const Effort& effort, const Poll& poll);

    const ErrorTable& errors() const { return model().errors; }
    double typical_weight() const { return model().typical_weight; }

  private:
    struct Workspace {
        explicit Workspace(const Decoder& shared) : search(shared.tables_) {}
        Search search;
        /// By whether answers have a confidence, and whether a solution.
        AnswerCache caches[2][2];
        /// The shots that are loaded together, and their places in the batch.
        std::vector<Shot> shots;
        std::vector<size_t> rows;
        std::vector<AnswerCache::Key> keys;
        /// See `list_if_quiet`.
        std::vector<Index> events, next_events;
    };

    template <class Skip, class Visit>
    void for_each_shot(Workspace& space, const Batch& batch, Skip skip, Visit visit) const;
    Shot shot_at(const Batch& batch, size_t row) const {
        return {batch.events + row * errors().shot_bytes(), batch.overlay[row]};
    }
    bool list_if_quiet(const Shot& shot, std::vector<Index>& events) const;
    const Model& model() const { return tables_.members->model(); }

    const SearchTables tables_;
    WorkspacePool<Workspace> pool_;
};

}  // namespace harmony
