#include "harmony/belief/small_clusters.h"

#include <algorithm>
#include <cmath>

namespace harmony {
namespace {

/// A cluster with more pieces than this is left to the members, unless two pieces could make its events.
constexpr size_t kMostPieces = 8;
/// The pieces that may be tried on a cluster, once every solution of two has been.
constexpr int64_t kMostWork = 1000;
/// A solution with so few pieces is one cluster.
constexpr size_t kFewPieces = 5;
constexpr int kMostDepth = 8;
constexpr size_t kMostClasses = 8;
/// In nats. A smaller gain may be rounding.
constexpr float kLeastGain = 1e-3f;

}  // namespace

SmallClusters::Tables::Tables(const PieceGraph& graph) {
    size_t size = 1;
    while (size <= 4 * graph.labels.size()) size *= 2;
    slots.assign(size, kNone);
    for (Index piece = 0; piece < graph.num_pieces(); piece++) {
        uint64_t fingerprint = 0;
        for (Index detector : graph.detectors[piece]) fingerprint ^= scramble(static_cast<uint64_t>(detector));
        fingerprints.push_back(fingerprint);
        largest_piece = std::max<size_t>(largest_piece, graph.detectors[piece].size());
        size_t slot = fingerprint & (size - 1);
        while (slots[slot] != kNone) slot = (slot + 1) & (size - 1);
        slots[slot] = piece;
    }
}

SmallClusters::SmallClusters(const PieceGraph& graph, const Tables& tables)
    : graph_(graph),
      tables_(tables),
      states_(graph.num_pieces()),
      owner_of_piece_(graph.num_pieces(), kNone),
      owner_of_detector_(graph.num_detectors(), kNone),
      is_unexplained_(graph.num_detectors()),
      piece_flags_(graph.num_pieces()) {}

void SmallClusters::clear() {
    alternatives_.clear();
    cycles_.clear();
}

void SmallClusters::search(const std::vector<Index>& solution, const WeightOf& weight_of, float margin) {
    weight_of_ = &weight_of;
    margin_ = margin;
    // Two pieces can also be linked by a detector that they both flip, which is no event. Only the whole shows that.
    if (solution.size() <= kFewPieces) {
        pieces_ = solution;
        if (pieces_.size() > 1) search_cluster();
        return;
    }
    margin_ = 0;
    find_clusters(solution);
    for (size_t next = 0; next < by_cluster_.size();) {
        pieces_.clear();
        const Index cluster = by_cluster_[next].first;
        for (; next < by_cluster_.size() && by_cluster_[next].first == cluster; next++) {
            pieces_.push_back(by_cluster_[next].second);
        }
        // Exchange has seen to the smallest.
        if (pieces_.size() > 2) search_cluster();
    }
}

/// Fills `by_cluster_` with the pieces of the solution, each after the number of its cluster.
void SmallClusters::find_clusters(const std::vector<Index>& solution) {
    const Index size = static_cast<Index>(solution.size());
    clusters_.reset(solution.size());
    all_events_.clear();
    owned_.clear();
    for (Index place = 0; place < size; place++) {
        for (Index detector : graph_.detectors[solution[place]]) {
            if (owner_of_detector_[detector] != kNone) clusters_.merge(place, owner_of_detector_[detector]);
            owner_of_detector_[detector] = place;
            all_events_.push_back(detector);
        }
    }
    cancel_pairs(all_events_, 0, is_unexplained_);
    for (size_t k = 0; k < all_events_.size(); k++) {
        const Index place = owner_of_detector_[all_events_[k]];
        for (Index piece : graph_.pieces_at[all_events_[k]]) {
            Index& owner = owner_of_piece_[piece];
            if (owner == kNone) {
                owned_.push_back(piece);
            } else if (owner != place) {
                clusters_.merge(place, owner);
            }
            owner = place;
        }
    }
    for (Index piece : owned_) owner_of_piece_[piece] = kNone;
    by_cluster_.clear();
    for (Index place = 0; place < size; place++) {
        for (Index detector : graph_.detectors[solution[place]]) owner_of_detector_[detector] = kNone;
        by_cluster_.emplace_back(clusters_.root(place), solution[place]);
    }
    std::sort(by_cluster_.begin(), by_cluster_.end());
}

void SmallClusters::search_cluster() {
    events_.clear();
    for (Index piece : pieces_)
        events_.insert(events_.end(), graph_.detectors[piece].begin(), graph_.detectors[piece].end());
    cancel_pairs(events_, 0, is_unexplained_);
    if (pieces_.size() > kMostPieces && events_.size() > 2 * tables_.largest_piece) return;

    Found own{0, 0, {}};
    uint64_t fingerprint = 0;
    for (Index piece : pieces_) {
        own.weight += state_of(piece).weight;
        own.label ^= graph_.labels[piece];
        fingerprint ^= tables_.fingerprints[piece];
    }
    found_.assign(1, own);
    lightest_ = own.weight;
    const float bound = share_out();
    lightest_piece_ = HUGE_VALF;
    for (Index piece : known_) lightest_piece_ = std::min(lightest_piece_, states_[piece].weight);

    touched_ = events_;
    for (Index event : events_) is_unexplained_[event] = 1;
    was_cut_short_ = true;
    for (int depth = 2; depth <= kMostDepth && was_cut_short_; depth++) {
        if (depth <= 3) work_left_ = depth == 2 ? INT64_MAX : kMostWork;
        was_cut_short_ = false;
        branch(fingerprint, bound, depth);
    }
    for (Index event : events_) is_unexplained_[event] = 0;
    for (Index piece : known_) states_[piece] = {};
    known_.clear();

    for (const Found& each : found_) {
        if (each.pieces.empty() || each.weight >= lightest_ + margin_ + kLeastGain) continue;
        cycles_.values.insert(cycles_.values.end(), pieces_.begin(), pieces_.end());
        cycles_.values.insert(cycles_.values.end(), each.pieces.begin(), each.pieces.end());
        cancel_pairs(cycles_.values, cycles_.offsets.back(), piece_flags_);
        cycles_.end_row();
        alternatives_.push_back({each.weight - own.weight, each.label ^ own.label});
    }
}

/// Sets what the pieces at the events have left over, and returns the sum of the shares.
float SmallClusters::share_out() {
    for (Index event : events_) {
        for (Index piece : graph_.pieces_at[event]) state_of(piece).num_events++;
    }
    // Each event takes the most that it can of an even split of what is left, so the last at a piece may take it all.
    float total = 0;
    for (Index event : events_) {
        float share = HUGE_VALF;
        for (Index piece : graph_.pieces_at[event]) {
            share = std::min(share, states_[piece].left_over / static_cast<float>(states_[piece].num_events));
        }
        for (Index piece : graph_.pieces_at[event]) {
            states_[piece].left_over -= share;
            states_[piece].num_events--;
        }
        total += share;
    }
    return total;
}

SmallClusters::PieceState& SmallClusters::state_of(Index piece) {
    PieceState& state = states_[piece];
    if (state.weight < 0) {
        state.weight = state.left_over = (*weight_of_)(piece);
        known_.push_back(piece);
    }
    return state;
}

void SmallClusters::toggle(Index piece) {
    for (Index detector : graph_.detectors[piece]) is_unexplained_[detector] ^= 1;
}

/// Tries every way to explain the detectors of `fingerprint` with up to `depth` more pieces, which is two or more.
/// `bound` is the least that a solution with the pieces taken so far can weigh.
void SmallClusters::branch(uint64_t fingerprint, float bound, int depth) {
    finish(fingerprint);
    // One of the pieces must flip this detector.
    Index pivot = kNone;
    for (Index detector : touched_) {
        if (!is_unexplained_[detector]) continue;
        if (pivot == kNone || graph_.pieces_at[detector].size() < graph_.pieces_at[pivot].size()) pivot = detector;
    }
    if (pivot == kNone) return;
    float weight = 0;
    for (Index piece : taken_) weight += states_[piece].weight;
    work_left_ -= graph_.pieces_at[pivot].size();
    for (Index piece : graph_.pieces_at[pivot]) {
        const float next_bound = bound + state_of(piece).left_over;
        const float by_count = weight + states_[piece].weight + static_cast<float>(depth - 1) * lightest_piece_;
        if (std::max(next_bound, by_count) >= lightest_ + margin_ ||
            std::count(taken_.begin(), taken_.end(), piece) > 0)
            continue;
        taken_.push_back(piece);
        if (depth == 2) {
            finish(fingerprint ^ tables_.fingerprints[piece]);
            was_cut_short_ = work_left_ > 0;
        } else if (work_left_ > 0) {
            const size_t size = touched_.size();
            touched_.insert(touched_.end(), graph_.detectors[piece].begin(), graph_.detectors[piece].end());
            toggle(piece);
            branch(fingerprint ^ tables_.fingerprints[piece], next_bound, depth - 1);
            toggle(piece);
            touched_.resize(size);
        }
        taken_.pop_back();
    }
}

/// Records the solutions that one more piece completes.
void SmallClusters::finish(uint64_t fingerprint) {
    const size_t mask = tables_.slots.size() - 1;
    for (size_t slot = fingerprint & mask; tables_.slots[slot] != kNone; slot = (slot + 1) & mask) {
        const Index last = tables_.slots[slot];
        if (tables_.fingerprints[last] != fingerprint || std::count(taken_.begin(), taken_.end(), last) > 0) continue;
        float weight = state_of(last).weight;
        Label label = graph_.labels[last];
        for (Index piece : taken_) {
            weight += states_[piece].weight;
            label ^= graph_.labels[piece];
        }
        if (weight >= lightest_ + margin_) continue;
        auto known = std::find_if(found_.begin(), found_.end(), [&](const Found& each) { return each.label == label; });
        if (known == found_.end() && found_.size() < kMostClasses) {
            known = found_.insert(known, {HUGE_VALF, label, {}});
        } else if (known == found_.end()) {
            known = std::max_element(found_.begin() + 1, found_.end(),
                                     [](const Found& a, const Found& b) { return a.weight < b.weight; });
        }
        if (weight > known->weight - kLeastGain) continue;
        *known = {weight, label, taken_};
        known->pieces.push_back(last);
        lightest_ = std::min(lightest_, weight);
    }
}

}  // namespace harmony
