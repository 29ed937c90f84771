#include "harmony/search/cycles.h"

#include <algorithm>
#include <iterator>

namespace harmony {
namespace {

/// Bounds the search at a detector that a great many errors touch.
constexpr Index kMaxErrorsTried = 256;
constexpr size_t kInitialSlots = 256;

}  // namespace

void CycleSet::clear() {
    rows_.offsets.resize(1);
    rows_.values.clear();
    fingerprints_.clear();
    table_.assign(kInitialSlots, 0);
}

bool CycleSet::add(Row errors) {
    const uint64_t fingerprint = fingerprint_of(errors);
    if (fingerprint == 0 || !insert(fingerprint)) return false;
    fingerprints_.push_back(fingerprint);
    rows_.values.insert(rows_.values.end(), errors.begin(), errors.end());
    rows_.offsets.push_back(static_cast<Index>(rows_.values.size()));
    if (2 * fingerprints_.size() > table_.size()) {
        table_.assign(4 * table_.size(), 0);
        for (uint64_t known : fingerprints_) insert(known);
    }
    return true;
}

bool CycleSet::insert(uint64_t fingerprint) {
    const size_t mask = table_.size() - 1;
    size_t slot = fingerprint & mask;
    while (table_[slot] != 0 && table_[slot] != fingerprint) slot = (slot + 1) & mask;
    const bool added = table_[slot] == 0;
    table_[slot] = fingerprint;
    return added;
}

ShortCycles::ShortCycles(const ErrorTable& errors, const Rows& neighbours)
    : errors_(errors),
      neighbours_(neighbours),
      errors_at_(errors.detectors.transposed(errors.num_detectors)),
      table_(errors.fingerprints) {
    for (Index detector = 0; detector < errors.num_detectors; detector++) {
        Index* values = errors_at_.values.data();
        std::stable_sort(values + errors_at_.offsets[detector], values + errors_at_.offsets[detector + 1],
                         [&](Index a, Index b) { return errors.weights[a] < errors.weights[b]; });
    }
    for (Index detector = 0; detector < errors.num_detectors; detector++) {
        const Row row = errors_at_[detector];
        std::copy_if(row.begin(), row.begin() + std::min(row.size(), kMaxErrorsTried),
                     std::back_inserter(errors_starting_at_.values),
                     [&](Index error) { return *errors.detectors[error].begin() == detector; });
        errors_starting_at_.end_row();
    }
}

void ShortCycles::lighten(std::vector<Index>& errors) const {
    for (size_t k = 0, size = errors.size(); k < size; k++) {
        const Index error = errors[k];
        const Row candidates = errors_at_[*errors_.detectors[error].begin()];
        double lightest = errors_.weights[error];
        Index second = kNone;
        for (const Index* a = candidates.begin(); a != candidates.end() && errors_.weights[*a] < lightest; a++) {
            const Index b = table_.find(errors_.fingerprints[error] ^ errors_.fingerprints[*a]);
            if (b == kNone || errors_.weights[*a] + errors_.weights[b] >= lightest) continue;
            if (errors_.detectors[b].size() == 0) continue;
            lightest = errors_.weights[*a] + errors_.weights[b];
            errors[k] = *a;
            second = b;
        }
        if (second != kNone) errors.push_back(second);
    }
}

void ShortCycles::collect(const std::vector<Index>& focus, const std::vector<Index>& solution,
                          const ErrorWeights& weights, std::vector<uint8_t>& near, CycleSet& cycles) const {
    for (Index error : focus) {
        auto mark = [&](uint8_t value) {
            for (Index detector : errors_.detectors[error]) {
                near[detector] = value;
                for (Index neighbour : neighbours_[detector]) near[neighbour] = value;
            }
        };
        replace(error, kNone, weights, cycles);
        mark(1);
        for (Index other : solution) {
            const Row detectors = errors_.detectors[other];
            if (other != error && std::any_of(detectors.begin(), detectors.end(), [&](Index d) { return near[d]; })) {
                replace(error, other, weights, cycles);
            }
        }
        mark(0);
    }
}

/// Adds the cycles that remove `first`, and `second` unless it is kNone.
void ShortCycles::replace(Index first, Index second, const ErrorWeights& weights, CycleSet& cycles) const {
    const bool pair = second != kNone;
    const uint64_t effect = errors_.fingerprints[first] ^ (pair ? errors_.fingerprints[second] : 0);
    const double budget = kHeaviestCycle + weights[first] + (pair ? weights[second] : 0);
    const Row own = errors_.detectors[first], others = pair ? errors_.detectors[second] : Row{};
    // One of the replacements must flip this detector.
    const Index* pivot =
        std::find_if(own.begin(), own.end(), [&](Index d) { return std::count(others.begin(), others.end(), d) == 0; });
    if (pivot == own.end()) return;
    const Row candidates = errors_at_[*pivot];
    for (Index k = 0; k < std::min(candidates.size(), kMaxErrorsTried); k++) {
        const Index a = candidates.first[k];
        if (weights[a] > budget && !weights.overlaid()) break;
        if (a == first || weights[a] > budget) continue;
        Index cycle[4] = {first, a}, size = 2;
        if (const uint64_t rest = effect ^ errors_.fingerprints[a]; rest != 0) {
            const Index b = table_.find(rest);
            if (b == kNone || b == second || weights[a] + weights[b] > budget) continue;
            // An undetectable error says nothing about which class the events point to.
            if (errors_.detectors[b].size() == 0) continue;
            cycle[size++] = b;
        }
        if (pair) cycle[size++] = second;
        cycles.add({cycle, cycle + size});
    }
}

}  // namespace harmony
