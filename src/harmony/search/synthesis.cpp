#include "harmony/search/synthesis.h"

#include <algorithm>
#include <utility>

namespace harmony {
namespace {

constexpr size_t kMaxClasses = 6;

}  // namespace

Solution measured(std::vector<Index> errors, const ErrorTable& table, const ErrorWeights& weights) {
    Solution solution{std::move(errors)};
    for (Index error : solution.errors) {
        solution.weight += weights[error];
        solution.label ^= table.labels[error];
    }
    return solution;
}

Synthesis::Synthesis(const Model& model, const ErrorWeights& weights)
    : errors_(model.errors),
      is_ablated_(model.ablation.synthesis),
      weights_(weights),
      difference_(errors_, weights),
      flags_(errors_.size()) {}

void Synthesis::clear() {
    classes_.clear();
    cycles_.clear();
    logical_cycles_.clear();
}

Proposal Synthesis::absorb(const std::vector<Index>& errors) {
    const Solution incoming = measured(errors, errors_, weights_);
    // A solution that loses its place may still have better parts than the one that beat it.
    std::vector<Solution> donors;
    (classes_.empty() || is_ablated_) ? offer(incoming) : donors.push_back(incoming);
    for (int round = 0; round < 2 && !donors.empty(); round++) {
        for (const Solution& donor : donors) {
            for (const Solution& kept : classes_) combine(kept, donor);
            for (Solution& solution : offers_) offer(std::move(solution));
            offers_.clear();
        }
        donors.clear();
        donors.swap(displaced_);
    }
    return {incoming.weight, incoming.label};
}

const Rows& Synthesis::logical_cycles() {
    // The best solution may have changed since these classes were last compared with it.
    for (size_t k = 1; k < classes_.size(); k++) {
        for (const Part& part : difference_.split(row_of(classes_[0].errors), row_of(classes_[k].errors))) {
            if (part.label != 0) logical_cycles_.add(difference_.errors_of(part));
        }
    }
    return logical_cycles_.rows();
}

/// Queues every way to get a better solution of some class from `kept` and parts of `other`.
void Synthesis::combine(const Solution& kept, const Solution& other) {
    const std::vector<Part>& parts = difference_.split(row_of(kept.errors), row_of(other.errors));
    double own_change = 0, logical_change = 0;
    Label logical_label = 0;
    for (const Part& part : parts) {
        (part.label == 0 ? own_change : logical_change) += std::min(part.change, 0.0);
        if (part.change < 0) logical_label ^= part.label;
        if (part.label == 0 && part.change < kHeaviestCycle) cycles_.add(difference_.errors_of(part));
        if (part.label != 0 && &kept == &classes_.front()) logical_cycles_.add(difference_.errors_of(part));
    }
    auto improves_class = [](const Part& part) { return part.label == 0 && part.change < 0; };
    if (own_change < 0) offers_.push_back(with_parts(kept, improves_class));
    if (is_wanted(kept.label ^ logical_label, kept.weight + own_change + logical_change) && logical_change < 0) {
        offers_.push_back(with_parts(kept, [](const Part& part) { return part.change < 0; }));
    }
    for (const Part& logical : parts) {
        if (logical.label == 0 || !is_wanted(kept.label ^ logical.label, kept.weight + own_change + logical.change))
            continue;
        offers_.push_back(
            with_parts(kept, [&](const Part& part) { return &part == &logical || improves_class(part); }));
    }
}

template <class Predicate>
Solution Synthesis::with_parts(const Solution& solution, Predicate wanted) {
    std::vector<Index> errors = solution.errors;
    for (const Part& part : difference_.parts()) {
        const Row cycle = difference_.errors_of(part);
        if (wanted(part)) errors.insert(errors.end(), cycle.begin(), cycle.end());
    }
    cancel_pairs(errors, 0, flags_);
    return measured(std::move(errors), errors_, weights_);
}

bool Synthesis::is_wanted(Label label, double weight) const {
    for (const Solution& kept : classes_) {
        if (kept.label == label) return weight < kept.weight;
    }
    return classes_.size() < kMaxClasses || weight < classes_.back().weight;
}

void Synthesis::offer(Solution solution) {
    if (!is_wanted(solution.label, solution.weight)) return;
    auto old = std::find_if(classes_.begin(), classes_.end(),
                            [&](const Solution& kept) { return kept.label == solution.label; });
    if (old != classes_.end()) {
        if (displaced_.size() < kMaxClasses) displaced_.push_back(std::move(*old));
        classes_.erase(old);
    } else if (classes_.size() == kMaxClasses) {
        classes_.pop_back();
    }
    auto place = std::find_if(classes_.begin(), classes_.end(),
                              [&](const Solution& kept) { return kept.weight > solution.weight; });
    classes_.insert(place, std::move(solution));
}

}  // namespace harmony
