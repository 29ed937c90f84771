#include "harmony/belief/replacements.h"

#include <algorithm>

namespace harmony {
namespace {

constexpr size_t kMostFound = 12;
/// In nats. A smaller gain may be rounding.
constexpr float kLeastGain = 1e-3f;

}  // namespace

Replacements::Tables::Tables(const PieceGraph& graph) : pieces(fingerprints_of(graph.detectors)) {
    for (Index piece = 0; piece < graph.num_pieces(); piece++) {
        largest_piece = std::max(largest_piece, graph.detectors[piece].size());
    }
}

Replacements::Replacements(const PieceGraph& graph, const Tables& tables)
    : graph_(graph), tables_(tables), weights_(graph.num_pieces(), -1), is_unexplained_(graph.num_detectors()) {}

const std::vector<Replacements::Found>& Replacements::find(Row given, const WeightOf& weights, const Limits& limits) {
    weight_of_ = &weights;
    margin_ = limits.margin;
    found_.clear();
    touched_.clear();
    own_weight_ = 0;
    own_label_ = 0;
    uint64_t fingerprint = 0;
    for (Index piece : given) {
        own_weight_ += weight_of(piece);
        own_label_ ^= graph_.labels[piece];
        fingerprint ^= tables_.pieces[piece];
        touched_.insert(touched_.end(), graph_.detectors[piece].begin(), graph_.detectors[piece].end());
    }
    work_done_ += static_cast<int64_t>(touched_.size());
    cancel_pairs(touched_, 0, is_unexplained_);
    ceiling_ = own_weight_ + margin_;

    for (Index event : touched_) is_unexplained_[event] = 1;
    const auto num_events = static_cast<Index>(touched_.size());
    if (num_events > 0) tables_.pieces.for_each(fingerprint, [&](Index piece) { offer(piece); });
    const int64_t degree = fewest_pieces().size();
    branch(fingerprint, num_events, 0, 2);
    last_work_ = work_done_ + limits.work;
    if (limits.most_pieces > 2 && degree * degree <= limits.work) branch(fingerprint, num_events, 0, 3);
    for (Index event : touched_) is_unexplained_[event] = 0;
    for (Index piece : known_) weights_[piece] = -1;
    known_.clear();

    while (!found_.empty() && found_.back().change > std::min(found_.front().change, 0.0f) + margin_ + kLeastGain) {
        found_.pop_back();
    }
    return found_;
}

float Replacements::weight_of(Index piece) {
    if (weights_[piece] < 0) {
        weights_[piece] = (*weight_of_)(piece);
        known_.push_back(piece);
    }
    return weights_[piece];
}

bool Replacements::is_taken(Index piece) const {
    return std::find(taken_.begin(), taken_.end(), piece) != taken_.end();
}

/// Returns how many more detectors are unexplained.
Index Replacements::toggle(Index piece) {
    Index change = 0;
    for (Index detector : graph_.detectors[piece]) change += (is_unexplained_[detector] ^= 1) ? 1 : -1;
    return change;
}

/// Those at the unexplained detector that has fewest.
Row Replacements::fewest_pieces() const {
    Row pieces{};
    for (Index detector : touched_) {
        if (!is_unexplained_[detector]) continue;
        const Row own = graph_.pieces_at[detector];
        if (pieces.size() == 0 || own.size() < pieces.size()) pieces = own;
    }
    return pieces;
}

/// Tries every way to explain the detectors of `fingerprint` with just `depth` more pieces, which is two or more.
/// The pieces taken so far have this weight.
void Replacements::branch(uint64_t fingerprint, Index num_unexplained, float weight, int depth) {
    if (num_unexplained == 0 || num_unexplained > depth * tables_.largest_piece) return;
    const Row pieces = fewest_pieces();
    work_done_ += pieces.size();
    for (Index piece : pieces) {
        const uint64_t rest = fingerprint ^ tables_.pieces[piece];
        if (depth == 2) {
            tables_.pieces.for_each(rest, [&](Index last) {
                if (is_taken(piece)) return;
                taken_.push_back(piece);
                offer(last);
                taken_.pop_back();
            });
            continue;
        }
        if (work_done_ >= last_work_) return;
        if (weight + weight_of(piece) >= ceiling_ || is_taken(piece)) continue;
        const size_t size = touched_.size();
        taken_.push_back(piece);
        touched_.insert(touched_.end(), graph_.detectors[piece].begin(), graph_.detectors[piece].end());
        branch(rest, num_unexplained + toggle(piece), weight + weight_of(piece), depth - 1);
        toggle(piece);
        touched_.resize(size);
        taken_.pop_back();
    }
}

/// Keeps the pieces taken so far and this one, if they are light enough.
void Replacements::offer(Index last) {
    if (is_taken(last)) return;
    Found set{weight_of(last) - own_weight_, graph_.labels[last] ^ own_label_, fingerprint_of(row_of(taken_)), {}};
    set.fingerprint ^= scramble(static_cast<uint64_t>(last));
    for (Index piece : taken_) {
        set.change += weight_of(piece);
        set.label ^= graph_.labels[piece];
    }
    if (own_weight_ + set.change >= ceiling_ || (set.label == 0 && set.change > -kLeastGain)) return;
    const auto known = std::find_if(found_.begin(), found_.end(), [&](const Found& each) {
        return set.label == 0 ? each.label == 0 : each.fingerprint == set.fingerprint;
    });
    if (known != found_.end()) {
        if (set.change > known->change - kLeastGain) return;
        found_.erase(known);
    }
    set.pieces = taken_;
    set.pieces.push_back(last);
    ceiling_ = std::min(ceiling_, own_weight_ + set.change + margin_);
    const auto place =
        std::find_if(found_.begin(), found_.end(), [&](const Found& each) { return each.change > set.change; });
    found_.insert(place, std::move(set));
    if (found_.size() > kMostFound) found_.pop_back();
}

}  // namespace harmony
