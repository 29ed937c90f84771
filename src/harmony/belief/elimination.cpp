#include "harmony/belief/elimination.h"

#include <algorithm>

namespace harmony {
namespace {

constexpr Index kPiecesBetweenPolls = 1024;
/// A longer cycle is too heavy to be of use, and its candidate is dropped.
constexpr size_t kLongestCycle = 256;
constexpr Index kMaxLoad = 1 << 29;

}  // namespace

bool Elimination::solve(Beliefs& beliefs, int lane, int sector, const std::vector<Index>& events,
                        Candidates& candidates, const Poll& poll) {
    const PieceGraph& graph = beliefs.graph();
    first_detector_ = graph.first_detector[sector];
    const Index num_slots = graph.first_detector[sector + 1] - first_detector_;
    make_room(num_slots);
    for (Index event : events) {
        if (event >= first_detector_ && event < first_detector_ + num_slots) syndrome_.flip(event - first_detector_);
    }
    Rows& cycles = candidates.cycles;
    cycles.clear();
    candidates.solution.clear();
    candidates.pieces.clear();
    Index tried = 0;
    auto try_piece = [&](Index piece) {
        if (++tried % kPiecesBetweenPolls == 0) poll();
        express(graph.detectors[piece]);
    };
    auto add_candidate = [&](Index piece) {
        candidates.pieces.push_back(piece);
        cycles.end_row();
    };

    for (Index piece : beliefs.ranked(sector, lane)) {
        try_piece(piece);
        if (free_.empty()) {
            piece_.span().for_each([&](Index slot) { cycles.values.push_back(holder_[slot]); });
            if (cycles.values.size() > cycles.offsets.back() + kLongestCycle) {
                cycles.values.resize(cycles.offsets.back());
                continue;
            }
        } else {
            pivot(lightest_free_slot(), cycles.size());
        }
        add_candidate(piece);
    }

    if (!syndrome_.empty()) {
        syndrome_.span().for_each([&](Index slot) { unexplained_.push_back(slot); });
        for (size_t k = 0; k < unexplained_.size(); k++) {
            const Index slot = unexplained_[k];
            if (taken_.test(slot) || !syndrome_.test(slot)) continue;
            const Index piece = likeliest_piece_with(slot, beliefs, lane);
            if (piece == kNone) {
                restore(graph, candidates);
                return false;
            }
            try_piece(piece);
            unexplained_.insert(unexplained_.end(), free_.begin(), free_.end());
            pivot(slot, cycles.size());
            add_candidate(piece);
        }
        syndrome_.span().for_each([&](Index slot) { candidates.solution.push_back(holder_[slot]); });
    }
    restore(graph, candidates);
    return true;
}

void Elimination::make_room(Index num_slots) {
    const Index known = static_cast<Index>(holder_.size());
    if (num_slots <= known) return;
    holder_.resize(num_slots);
    load_.resize(num_slots, 1);
    for (auto* matrix : {&slots_of_, &detectors_with_}) {
        matrix->resize(num_slots);
        for (Index slot = known; slot < num_slots; slot++) (*matrix)[slot].set_only(slot);
    }
    for (BitSum* sum : {&taken_, &syndrome_, &piece_}) sum->make_room(num_slots);
}

/// Sets `piece_` and `free_`.
void Elimination::express(Row detectors) {
    piece_.clear();
    for (Index detector : detectors) piece_ ^= slots_of_[detector - first_detector_].span();
    piece_.trim();
    free_.clear();
    const BitSpan span = piece_.span();
    for (Index block = span.first; block < span.last; block++) {
        BitBlock free = span[block];
        free ^= free & taken_[block];
        if (free.any()) free.for_each(block, [&](Index slot) { free_.push_back(slot); });
    }
}

/// A pivot rewrites every detector that needs its slot, so small clusters are joined to large ones.
Index Elimination::lightest_free_slot() {
    return *std::min_element(free_.begin(), free_.end(), [&](Index a, Index b) { return load_[a] < load_[b]; });
}

// What the slot stood for is the piece plus the piece's other slots, so every sum that has the slot gains those.
void Elimination::pivot(Index slot, Index candidate) {
    piece_.flip(slot);
    const BitSpan others = piece_.span(), detectors = detectors_with_[slot].span();
    detectors.for_each([&](Index detector) { slots_of_[detector] ^= others; });
    others.for_each([&](Index other) { detectors_with_[other] ^= detectors; });
    if (syndrome_.test(slot)) syndrome_ ^= others;
    const Index load = load_[slot];
    for (Index other : free_) load_[other] = std::min(load_[other] + load, kMaxLoad);
    taken_.flip(slot);
    holder_[slot] = candidate;
}

Index Elimination::likeliest_piece_with(Index slot, const Beliefs& beliefs, int lane) const {
    const PieceGraph& graph = beliefs.graph();
    Index best = kNone;
    detectors_with_[slot].span().for_each([&](Index detector) {
        for (Index piece : graph.pieces_at[first_detector_ + detector]) {
            if (best != kNone && beliefs.log_odds(piece, lane) <= beliefs.log_odds(best, lane)) continue;
            bool has_slot = false;
            for (Index own : graph.detectors[piece]) has_slot ^= slots_of_[own - first_detector_].test(slot);
            if (has_slot) best = piece;
        }
    });
    return best;
}

void Elimination::restore(const PieceGraph& graph, const Candidates& candidates) {
    // Only the detectors of the basis have changed. `piece_` collects each of them once.
    piece_.clear();
    for (Index candidate = 0; candidate < candidates.cycles.size(); candidate++) {
        if (candidates.cycles[candidate].size() > 0) continue;
        for (Index detector : graph.detectors[candidates.pieces[candidate]]) piece_.set(detector - first_detector_);
    }
    if (!piece_.empty()) {
        piece_.span().for_each([&](Index slot) {
            slots_of_[slot].set_only(slot);
            detectors_with_[slot].set_only(slot);
            load_[slot] = 1;
        });
    }
    for (BitSum* sum : {&taken_, &syndrome_, &piece_}) sum->clear();
    unexplained_.clear();
}

}  // namespace harmony
