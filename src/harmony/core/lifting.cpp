#include "harmony/core/lifting.h"

#include <algorithm>

namespace harmony {
namespace {

/// A cluster that needs more steps than this, or has more than 64 edges, is packed greedily.
constexpr size_t kMaxWork = 200000;
/// Smaller clusters are searched quicker without remembering anything.
constexpr std::ptrdiff_t kMemoFrom = 10;

}  // namespace

void LiftingTable::index(Index num_edges, Index error_count) {
    num_errors = error_count;
    decompositions.check(num_edges, "decompositions");
    check_indices(decomposition_errors, static_cast<size_t>(decompositions.size()), num_errors, "decomposed errors");
    check_indices(edge_errors, static_cast<size_t>(num_edges), num_errors, "edge errors");
    Rows leaders;
    for (Index row = 0; row < decompositions.size(); row++) {
        if (decompositions[row].size() > 1) leaders.values.push_back(decompositions[row].first[0]);
        leaders.end_row();
    }
    led_by = leaders.transposed(num_edges);
    for (Index row : led_by.values) second_edges.push_back(decompositions[row].first[1]);
}

Lifter::Lifter(const LiftingTable& table, const ErrorWeights& weights)
    : table_(table), weights_(weights), slot_(table.edge_errors.size(), kNone), odd_(table.num_errors) {}

double Lifter::lift(const std::vector<Index>& edges, std::vector<Index>& errors) {
    errors.clear();
    for (size_t k = 0; k < edges.size(); k++) slot_[edges[k]] = static_cast<Index>(k);
    find_candidates(edges);

    // Most candidates have no rival. The others are grouped into clusters that share edges.
    clusters_.reset(edges.size());
    size_t contested = 0;
    for (const Candidate& candidate : candidates_) {
        const Row row = table_.decompositions[candidate.decomposition];
        if (std::all_of(row.begin(), row.end(), [&](Index edge) { return uses_[slot_[edge]] == 1; })) {
            take_if_free(candidate, errors);
            continue;
        }
        for (Index edge : row) clusters_.merge(slot_[edge], candidate.cluster);
        candidates_[contested++] = candidate;
    }
    candidates_.resize(contested);
    for (Candidate& candidate : candidates_) candidate.cluster = clusters_.root(candidate.cluster);
    std::sort(candidates_.begin(), candidates_.end(), [](const Candidate& a, const Candidate& b) {
        if (a.cluster != b.cluster) return a.cluster < b.cluster;
        return a.saving != b.saving ? a.saving > b.saving : a.decomposition < b.decomposition;
    });
    bit_.assign(edges.size(), kNone);
    for (size_t begin = 0, end = 0; begin < contested; begin = end) {
        while (end < contested && candidates_[end].cluster == candidates_[begin].cluster) end++;
        pack(candidates_.data() + begin, candidates_.data() + end, errors);
    }
    for (Index edge : edges) {
        if (slot_[edge] != kNone) errors.push_back(table_.edge_errors[edge]);
        slot_[edge] = kNone;
    }

    // One error can turn up twice, through two of its decompositions, and then it cancels.
    cancel_pairs(errors, 0, odd_);
    double weight = 0;
    for (Index error : errors) weight += weights_[error];
    return weight;
}

void Lifter::find_candidates(const std::vector<Index>& edges) {
    candidates_.clear();
    uses_.assign(edges.size(), 0);
    for (Index leader : edges) {
        for (Index k = table_.led_by.offsets[leader]; k < table_.led_by.offsets[leader + 1]; k++) {
            if (slot_[table_.second_edges[k]] == kNone) continue;
            const Index decomposition = table_.led_by.values[k];
            const Row row = table_.decompositions[decomposition];
            if (std::any_of(row.begin(), row.end(), [&](Index edge) { return slot_[edge] == kNone; })) continue;
            double saving = -weights_[table_.decomposition_errors[decomposition]];
            for (Index edge : row) saving += weights_[table_.edge_errors[edge]];
            if (saving <= 0) continue;
            for (Index edge : row) uses_[slot_[edge]]++;
            candidates_.push_back({decomposition, slot_[leader], saving, 0});
        }
    }
}

/// Packs one cluster, whose candidates are in order of falling saving.
void Lifter::pack(Candidate* first, Candidate* last, std::vector<Index>& errors) {
    Index bits = 0;
    for (Candidate* candidate = first; candidate != last; candidate++) {
        for (Index edge : table_.decompositions[candidate->decomposition]) {
            Index& bit = bit_[slot_[edge]];
            if (bit == kNone) bit = bits++;
            candidate->mask |= uint64_t{1} << (bit & 63);
        }
    }
    if (!memo_.empty()) memo_ = {};
    work_ = 0;
    uint64_t free = ~uint64_t{0};
    while (bits <= 64) {
        const Choice choice = best_packing(first, last, free);
        if (work_ > kMaxWork) break;
        if (choice.candidate == kNone) return;
        take_if_free(first[choice.candidate], errors);
        free &= ~first[choice.candidate].mask;
    }
    for (; first != last; first++) take_if_free(*first, errors);
}

/// The best total saving within the `free` edges, and one candidate that is part of it.
Lifter::Choice Lifter::best_packing(const Candidate* first, const Candidate* last, uint64_t free) {
    work_ += static_cast<size_t>(last - first);
    if (work_ > kMaxWork) return {0, kNone};
    uint64_t usable = 0;
    for (const Candidate* candidate = first; candidate != last; candidate++) {
        if ((candidate->mask & ~free) == 0) usable |= candidate->mask;
    }
    if (usable == 0) return {0, kNone};
    const bool remember = last - first >= kMemoFrom;
    if (remember) {
        if (auto found = memo_.find(usable); found != memo_.end()) return found->second;
    }
    const uint64_t lowest = usable & (0 - usable);
    Choice best = best_packing(first, last, usable ^ lowest);
    for (const Candidate* candidate = first; candidate != last; candidate++) {
        if ((candidate->mask & lowest) == 0 || (candidate->mask & ~usable) != 0) continue;
        const double saving = candidate->saving + best_packing(first, last, usable ^ candidate->mask).saving;
        if (saving > best.saving) best = {saving, static_cast<Index>(candidate - first)};
    }
    if (remember) memo_[usable] = best;
    return best;
}

void Lifter::take_if_free(const Candidate& candidate, std::vector<Index>& errors) {
    const Row row = table_.decompositions[candidate.decomposition];
    if (std::any_of(row.begin(), row.end(), [&](Index edge) { return slot_[edge] == kNone; })) return;
    for (Index edge : row) slot_[edge] = kNone;
    errors.push_back(table_.decomposition_errors[candidate.decomposition]);
}

}  // namespace harmony
