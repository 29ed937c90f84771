// Builds the best solution of each logical class from parts of many solutions (after Jones, arXiv 2408.12135).
//
// Two solutions of one syndrome differ by cycles: sets of errors that together flip no detector.
#pragma once

#include <cstdint>
#include <vector>

#include "native/disjoint_sets.h"
#include "native/error_table.h"
#include "search/native/cycles.h"

namespace harmony {

struct Solution {
    std::vector<Index> errors;
    double weight = 0;
    Label label = 0;
};

class Synthesis {
  public:
    Synthesis(const ErrorTable& errors, const ErrorWeights& weights);

    void clear();
    /// Improves the kept solutions with any cycle by which this one differs from them.
    void absorb(const std::vector<Index>& errors);

    /// The best solution of each of the lightest classes, lightest first.
    const std::vector<Solution>& classes() const { return classes_; }
    /// The distinct cycles met so far that flip no observable.
    CycleSet& cycles() { return cycles_; }

  private:
    struct Part {
        /// What applying it does to the weight and the label of the solution that it was split from.
        double change;
        Label label;

        Index begin, end;
    };

    Solution measured(const std::vector<Index>& errors) const;
    void split_difference(const Solution& kept, const Solution& other);
    template <class Predicate>
    Solution with_parts(const Solution& solution, Predicate wanted);
    void combine(const Solution& kept, const Solution& other);
    bool is_wanted(Label label, double weight) const;
    void offer(Solution solution);

    const ErrorTable& errors_;
    const ErrorWeights& weights_;
    std::vector<Solution> classes_, offers_, displaced_;
    CycleSet cycles_;

    // Scratch space. `flags_` per error is all zero, and `owner_` per detector all kNone, between uses.
    std::vector<uint8_t> flags_;
    DisjointSets connected_;
    std::vector<Index> owner_, difference_, part_of_, part_errors_;
    std::vector<Part> parts_;
};

}  // namespace harmony
