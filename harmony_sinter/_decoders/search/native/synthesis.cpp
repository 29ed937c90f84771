#include "search/native/synthesis.h"

#include <algorithm>
#include <utility>

namespace harmony {
namespace {

constexpr size_t kMaxClasses = 6;

}  // namespace

Synthesis::Synthesis(const ErrorTable& errors, const ErrorWeights& weights)
    : errors_(errors), weights_(weights), flags_(errors.size()), owner_(errors.num_detectors, kNone) {}

void Synthesis::clear() {
    classes_.clear();
    cycles_.clear();
}

void Synthesis::absorb(const std::vector<Index>& errors) {
    const Solution incoming = measured(errors);
    if (classes_.empty()) {
        classes_.push_back(incoming);
        return;
    }
    // A solution that loses its place may still have better parts than the one that beat it.
    std::vector<Solution> donors{incoming};
    for (int round = 0; round < 2; round++) {
        for (const Solution& donor : donors) {
            for (const Solution& kept : classes_) combine(kept, donor);
            for (Solution& solution : offers_) offer(std::move(solution));
            offers_.clear();
        }
        donors.clear();
        donors.swap(displaced_);
    }
}

Solution Synthesis::measured(const std::vector<Index>& errors) const {
    Solution solution{errors, 0, 0};
    for (Index error : errors) {
        solution.weight += weights_[error];
        solution.label ^= errors_.labels[error];
    }
    return solution;
}

/// Queues every way to get a better solution of some class from `kept` and parts of `other`.
void Synthesis::combine(const Solution& kept, const Solution& other) {
    split_difference(kept, other);
    double own_change = 0, logical_change = 0;
    Label logical_label = 0;
    for (const Part& part : parts_) {
        (part.label == 0 ? own_change : logical_change) += std::min(part.change, 0.0);
        if (part.change < 0) logical_label ^= part.label;
        if (part.label == 0 && part.change < kHeaviestCycle)
            cycles_.add({part_errors_.data() + part.begin, part_errors_.data() + part.end});
    }
    auto improves_class = [](const Part& part) { return part.label == 0 && part.change < 0; };
    if (own_change < 0) offers_.push_back(with_parts(kept, improves_class));
    if (is_wanted(kept.label ^ logical_label, kept.weight + own_change + logical_change) && logical_change < 0) {
        offers_.push_back(with_parts(kept, [](const Part& part) { return part.change < 0; }));
    }
    for (const Part& logical : parts_) {
        if (logical.label == 0 || !is_wanted(kept.label ^ logical.label, kept.weight + own_change + logical.change))
            continue;
        offers_.push_back(
            with_parts(kept, [&](const Part& part) { return &part == &logical || improves_class(part); }));
    }
}

/// Fills `parts_` with the components, connected through detectors, of the errors in exactly one of the two.
void Synthesis::split_difference(const Solution& kept, const Solution& other) {
    difference_.clear();
    for (Index error : other.errors) flags_[error] = 1;
    for (Index error : kept.errors) {
        if (!flags_[error]) difference_.push_back(error);
        flags_[error] = 0;
    }
    const Index num_removed = static_cast<Index>(difference_.size());
    for (Index error : other.errors) {
        if (flags_[error]) difference_.push_back(error);
        flags_[error] = 0;
    }

    const Index size = static_cast<Index>(difference_.size());
    connected_.reset(difference_.size());
    for (Index item = 0; item < size; item++) {
        for (Index detector : errors_.detectors[difference_[item]]) {
            if (owner_[detector] != kNone) connected_.merge(item, owner_[detector]);
            owner_[detector] = item;
        }
    }
    parts_.clear();
    part_of_.assign(difference_.size(), kNone);
    for (Index item = 0; item < size; item++) {
        const Index error = difference_[item];
        for (Index detector : errors_.detectors[error]) owner_[detector] = kNone;
        Index& index = part_of_[connected_.root(item)];
        if (index == kNone) {
            index = static_cast<Index>(parts_.size());
            parts_.push_back({0, 0, 0, 0});
        }
        Part& part = parts_[index];
        part.change += item < num_removed ? -weights_[error] : weights_[error];
        part.label ^= errors_.labels[error];

        part.end++;
    }
    Index filled = 0;
    for (Part& part : parts_) {
        part.begin = filled;
        filled += std::exchange(part.end, filled);
    }
    part_errors_.resize(difference_.size());
    for (Index item = 0; item < size; item++)
        part_errors_[parts_[part_of_[connected_.root(item)]].end++] = difference_[item];
}

template <class Predicate>
Solution Synthesis::with_parts(const Solution& solution, Predicate wanted) {
    std::vector<Index> errors = solution.errors;
    for (const Part& part : parts_) {
        if (wanted(part))
            errors.insert(errors.end(), part_errors_.begin() + part.begin, part_errors_.begin() + part.end);
    }
    cancel_pairs(errors, 0, flags_);
    return measured(errors);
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
