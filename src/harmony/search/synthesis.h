// Builds the best solution of each logical class from parts of many solutions (after Jones, arXiv 2408.12135).
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "harmony/core/model.h"
#include "harmony/search/cycles.h"
#include "harmony/search/difference.h"

namespace harmony {

struct Solution {
    std::vector<Index> errors;
    double weight = 0;
    Label label = 0;
};

/// These errors, with their weight and label.
Solution measured(std::vector<Index> errors, const ErrorTable& table, const ErrorWeights& weights);

/// The weight and the class of a solution.
struct Proposal {
    double weight;
    Label label;
};

class Synthesis {
  public:
    Synthesis(const Model& model, const ErrorWeights& weights);

    void clear();
    /// Improves the kept solutions with any cycle by which this one differs from them. It is a set of distinct errors,
    /// which flip the same detectors as theirs.
    Proposal absorb(const std::vector<Index>& errors);

    /// The best solution of each of the lightest classes, lightest first.
    const std::vector<Solution>& classes() const { return classes_; }
    /// How much heavier the second class is than the first. Infinite while only one is known.
    double gap() const { return classes_.size() > 1 ? classes_[1].weight - classes_[0].weight : HUGE_VAL; }
    /// The distinct cycles met so far that flip no observable.
    CycleSet& cycles() { return cycles_; }
    /// Those that do flip one, among them all by which the kept classes differ from the best.
    const Rows& logical_cycles();

  private:
    using Part = Difference::Part;

    template <class Predicate>
    Solution with_parts(const Solution& solution, Predicate wanted);
    void combine(const Solution& kept, const Solution& other);
    bool is_wanted(Label label, double weight) const;
    void offer(Solution solution);

    const ErrorTable& errors_;
    const bool is_ablated_;
    const ErrorWeights& weights_;
    std::vector<Solution> classes_, offers_, displaced_;
    CycleSet cycles_, logical_cycles_;

    // Scratch space. The flags are all zero between uses.
    Difference difference_;
    std::vector<uint8_t> flags_;
};

}  // namespace harmony
