#include "harmony/matching/shot_edges.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace harmony {
namespace {

/// Taking an error out of an edge's total loses precision if the error was likelier than this, or if less than this
/// share of the total remains. The edge is then counted afresh.
constexpr double kLikeliestRemovable = 0.25;
constexpr double kLeastRemainder = 1e-6;

/// `quantize(log_odds(probability))` without the checks, which such a weight always passes.
Weight edge_weight(double probability) {
    return 2 * static_cast<Weight>(log_odds(probability) * (kUnitsPerNat / 2) + 0.5);
}

double floored_log(double value) { return std::log(std::max(value, std::numeric_limits<double>::min())); }

}  // namespace

void ShotEdges::prepare() {
    Rows errors{std::vector<Index>(model_.decomposition_errors.size() + 1), model_.decomposition_errors};
    std::iota(errors.offsets.begin(), errors.offsets.end(), 0);
    decompositions_of_error_ = errors.transposed(model_.errors.size());
    probabilities_ = model_.decomposition_probabilities;
    chances_ = model_.chances;
    flags_.resize(chances_.size());
    joint_.resize(chances_.size());
}

void ShotEdges::load(ShotOverlay overlay) {
    for (Index row : changed_decompositions_) probabilities_[row] = model_.decomposition_probabilities[row];
    for (const Change& change : changes_) {
        chances_[change.edge] = model_.chances[change.edge];
        flags_[change.edge] = 0;
    }
    changed_decompositions_.clear();
    changes_.clear();
    if (overlay.empty()) return;

    if (decompositions_of_error_.size() == 0) prepare();
    for (Index k = 0; k < overlay.size; k++) set_error(overlay.errors[k], overlay.probabilities[k]);
    for (Change& change : changes_) {
        EdgeChances& chances = chances_[change.edge];
        const bool cancelled = chances.total < kLeastRemainder * model_.chances[change.edge].total;
        if (cancelled || (flags_[change.edge] & kNeedsRecount))
            chances = model_.count_chances(change.edge, probabilities_);
        change.total = edge_weight(chances.total);
        change.alone = edge_weight(chances.usable_alone());
    }
}

// An error can have several decompositions. A fall is shared among them. A rise goes to the likeliest, so that an
// erasure frees one set of edges and not several.
void ShotEdges::set_error(Index error, double probability) {
    const Row rows = decompositions_of_error_[error];
    if (rows.size() == 0) return;
    if (rows.size() == 1) return set_decomposition(*rows.begin(), probability);
    const std::vector<double>& own = model_.decomposition_probabilities;
    const Index likeliest =
        *std::max_element(rows.begin(), rows.end(), [&](Index a, Index b) { return own[a] < own[b]; });
    double others = 0;
    for (Index row : rows) others = row == likeliest ? others : either(others, own[row]);
    const double before = either(others, own[likeliest]);
    if (probability > before) {
        set_decomposition(likeliest, (probability - others) / (1 - 2 * others));
    } else if (probability < before) {
        for (Index row : rows) set_decomposition(row, probability * (own[row] / before));
    }
}

void ShotEdges::set_decomposition(Index decomposition, double probability) {
    const double before = probabilities_[decomposition];
    probabilities_[decomposition] = probability;
    changed_decompositions_.push_back(decomposition);
    const Row edges = model_.decompositions[decomposition];
    for (Index edge : edges) {
        if (flags_[edge] == 0) changes_.emplace_back().edge = edge;
        flags_[edge] |= edges.size() > 1 ? kCorrelationsChanged : kChanged;
        if (before > kLikeliestRemovable) {
            flags_[edge] |= kNeedsRecount;
            continue;
        }
        EdgeChances& chances = chances_[edge];
        chances.total = either((chances.total - before) / (1 - 2 * before), probability);
        chances.sum += probability - before;
        if (edges.size() == 1) chances.alone = probability;
    }
}

// The weight is -ln P(implied | cause): the errors that hold both edges, over those that hold the cause.
const std::vector<Weight>& ShotEdges::implied_weights(Index cause) {
    implied_.clear();
    const double log_sum = floored_log(chances_[cause].sum);
    if (!(flags_[cause] & kCorrelationsChanged)) {
        const Weight shift = quantize(log_sum - floored_log(model_.chances[cause].sum));
        for (Index entry = model_.implied.offsets[cause]; entry < model_.implied.offsets[cause + 1]; entry++) {
            implied_.push_back(std::clamp(model_.implications[entry].weight + shift, 0, kMaxWeight));
        }
        return implied_;
    }
    for (Index row : model_.decompositions_at_edge[cause]) {
        for (Index edge : model_.decompositions[row]) joint_[edge] += probabilities_[row];
    }
    for (Index edge : model_.implied[cause]) {
        implied_.push_back(quantize(std::max(0.0, log_sum - floored_log(joint_[edge]))));
    }
    for (Index row : model_.decompositions_at_edge[cause]) {
        for (Index edge : model_.decompositions[row]) joint_[edge] = 0;
    }
    return implied_;
}

}  // namespace harmony
