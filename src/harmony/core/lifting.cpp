#include "harmony/core/lifting.h"

#include <algorithm>

#include "harmony/core/prefetch.h"

namespace harmony {
namespace {

/// A cluster that needs more steps than this, or has more than 64 pieces, is packed greedily.
constexpr size_t kMaxWork = 200000;
/// Smaller clusters are searched quicker without remembering anything.
constexpr std::ptrdiff_t kMemoFrom = 10;

}  // namespace

Lifter::Lifter(const Model& model, const ErrorWeights& weights)
    : model_(model), weights_(weights), slot_(model.piece_errors.size(), kNone), odd_(model.errors.size()) {}

double Lifter::lift(const std::vector<Index>& pieces, std::vector<Index>& errors) {
    errors.clear();
    for (size_t k = 0; k < pieces.size(); k++) slot_[pieces[k]] = static_cast<Index>(k);
    find_candidates(pieces);

    // Most candidates share no piece with another. The others are grouped into clusters that share pieces.
    clusters_.reset(pieces.size());
    size_t contested = 0;
    for (const Candidate& candidate : candidates_) {
        const Row row = model_.decompositions[candidate.decomposition];
        if (std::all_of(row.begin(), row.end(), [&](Index piece) { return uses_[slot_[piece]] == 1; })) {
            take_if_free(candidate, errors);
            continue;
        }
        for (Index piece : row) clusters_.merge(slot_[piece], candidate.cluster);
        candidates_[contested++] = candidate;
    }
    candidates_.resize(contested);
    for (Candidate& candidate : candidates_) candidate.cluster = clusters_.root(candidate.cluster);
    std::sort(candidates_.begin(), candidates_.end(), [](const Candidate& a, const Candidate& b) {
        if (a.cluster != b.cluster) return a.cluster < b.cluster;
        return a.saving != b.saving ? a.saving > b.saving : a.decomposition < b.decomposition;
    });
    bit_.assign(pieces.size(), kNone);
    for (size_t begin = 0, end = 0; begin < contested; begin = end) {
        while (end < contested && candidates_[end].cluster == candidates_[begin].cluster) end++;
        pack(candidates_.data() + begin, candidates_.data() + end, errors);
    }
    for (Index piece : pieces) {
        if (slot_[piece] != kNone) errors.push_back(model_.piece_errors[piece]);
        slot_[piece] = kNone;
    }

    // One error can turn up twice, through two of its decompositions, and then it cancels.
    cancel_pairs(errors, 0, odd_);
    double weight = 0;
    for (Index error : errors) weight += weights_[error];
    return weight;
}

void Lifter::find_candidates(const std::vector<Index>& pieces) {
    candidates_.clear();
    uses_.assign(pieces.size(), 0);
    if (model_.ablation.lifting) return;
    // Short loops of independent reads, since a long experiment's tables are far larger than the cache.
    const Rows& led_by = model_.led_by;
    for (size_t place = 0; place < pieces.size(); place++) {
        if (place + 16 < pieces.size()) {
            prefetch(&led_by.offsets[pieces[place + 16]]);
            prefetch(model_.second_pieces.data() + led_by.offsets[pieces[place + 8]]);
        }
        for (Index k = led_by.offsets[pieces[place]]; k < led_by.offsets[pieces[place] + 1]; k++) {
            if (slot_[model_.second_pieces[k]] != kNone) candidates_.push_back({k, static_cast<Index>(place), 0, 0});
        }
    }
    for (Candidate& each : candidates_) each.decomposition = led_by.values[each.decomposition];
    for (Candidate& each : candidates_) {
        each.saving = -weights_[model_.decomposition_errors[each.decomposition]];
        prefetch(model_.decompositions[each.decomposition].begin());
    }
    for (Candidate& each : candidates_) {
        for (Index piece : model_.decompositions[each.decomposition])
            each.saving += weights_[model_.piece_errors[piece]];
    }
    size_t kept = 0;
    for (const Candidate& each : candidates_) {
        const Row row = model_.decompositions[each.decomposition];
        if (each.saving <= 0 || std::any_of(row.begin(), row.end(), [&](Index piece) { return slot_[piece] == kNone; }))
            continue;
        for (Index piece : row) uses_[slot_[piece]]++;
        candidates_[kept++] = each;
    }
    candidates_.resize(kept);
}

/// Packs one cluster, whose candidates are in order of falling saving.
void Lifter::pack(Candidate* first, Candidate* last, std::vector<Index>& errors) {
    Index bits = 0;
    for (Candidate* candidate = first; candidate != last; candidate++) {
        for (Index piece : model_.decompositions[candidate->decomposition]) {
            Index& bit = bit_[slot_[piece]];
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

/// The best total saving within the `free` pieces, and one candidate that is part of it.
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
    const Row row = model_.decompositions[candidate.decomposition];
    if (std::any_of(row.begin(), row.end(), [&](Index piece) { return slot_[piece] == kNone; })) return;
    for (Index piece : row) slot_[piece] = kNone;
    errors.push_back(model_.decomposition_errors[candidate.decomposition]);
}

}  // namespace harmony
