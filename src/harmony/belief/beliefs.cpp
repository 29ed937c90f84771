#include "harmony/belief/beliefs.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "harmony/core/require.h"

namespace harmony {
namespace {

/// Pieces are ranked by a counting sort of their log-odds, from the highest downward.
constexpr int kNumRanks = 128;
constexpr float kHighestRanked = 10, kRanksPerNat = 4;

template <class T>
T* with_room(std::vector<T>& values, size_t size) {
    if (values.size() < size) values.resize(size);
    return values.data();
}

/// The same value for every item and lane.
template <int kValue>
LaneTable uniform_table() {
    static const std::vector<float> values(kWideLanes, kValue);
    return {values.data(), 0, 0, 0};
}

}  // namespace

Propagation Propagation::unperturbed(const float* odds, float power) {
    Propagation propagation{odds, uniform_table<1>(), uniform_table<0>(), {}, 0};
    propagation.power.fill(power);
    return propagation;
}

void Beliefs::begin(const PieceGraph& graph, int lanes) {
    require(lanes <= most_lanes(vectors_), "These vectors have too few lanes.");
    graph_ = &graph;
    width_ = lanes > kLanes ? kWideLanes : kLanes;
    const size_t size = at(graph.num_detectors(), 0);
    std::fill_n(signs_.reserve(size), size, 1.0f);
}

void Beliefs::propagate(const Propagation& propagation) {
    const PieceGraph& graph = *graph_;
    const size_t num_pieces = graph.model_pieces.size();
    PropagationTask task;
    task.first_detector = graph.first_detector.data();
    task.first_piece = graph.first_piece.data();
    task.link_offsets = graph.pieces_at.offsets.data();
    task.link_pieces = graph.pieces_at.values.data();
    task.alone_errors = graph.alone_errors.data();
    task.pair_pieces = graph.pairs.values.data();
    task.pair_errors = graph.pair_errors.data();
    task.num_pairs = graph.pairs.size();
    task.odds = propagation.odds;
    task.error_factors = propagation.error_factors;
    task.piece_shifts = propagation.piece_shifts;
    task.signs = signs_.data();
    task.power = propagation.power.data();
    task.iterations = propagation.iterations;
    task.seed = propagation.seed;
    task.threshold = graph.num_pieces() <= kSmallGraph ? -HUGE_VALF : -propagation.depth * kLogUnitsPerNat;
    task.beliefs = beliefs_.reserve(width_ * num_pieces);
    task.priors = priors_.reserve(width_ * num_pieces);
    task.plausible = with_room(plausible_, num_pieces);
    task.link_messages = link_messages_.reserve(width_ * graph.pieces_at.values.size());
    task.pair_messages = pair_messages_.reserve(width_ * graph.pair_errors.size());
    task.sums = sums_.reserve(width_ * num_pieces);
    task.products = products_.reserve(2 * at(graph.max_degree, 0));
    const Index count = kernel_for(vectors_, static_cast<int>(width_))(task);
    const auto in_first_sector = [&](const PlausiblePiece& entry) { return graph.sector_of(entry.piece) == 0; };
    const auto split = std::partition_point(plausible_.begin(), plausible_.begin() + count, in_first_sector);
    first_plausible_ = {0, static_cast<Index>(split - plausible_.begin()), count};
}

const std::vector<Index>& Beliefs::ranked(int sector, int lane) {
    const Index begin = first_plausible_[sector], end = first_plausible_[sector + 1];
    Index* const pieces = with_room(unranked_, static_cast<size_t>(end - begin));
    Index count = 0;
    for (Index k = begin; k < end; k++) {
        pieces[count] = plausible_[k].piece;
        count += plausible_[k].lanes >> lane & 1;
    }
    uint8_t* const ranks = with_room(ranks_, static_cast<size_t>(count));
    Index next[kNumRanks + 1] = {};
    for (Index k = 0; k < count; k++) {
        const float rank = (kHighestRanked - log_odds(pieces[k], lane)) * kRanksPerNat;
        ranks[k] = static_cast<uint8_t>(std::clamp(rank, 0.0f, kNumRanks - 1.0f));
        next[ranks[k] + 1]++;
    }
    std::partial_sum(next, next + kNumRanks, next);
    ranked_.resize(count);
    for (Index k = 0; k < count; k++) ranked_[next[ranks[k]]++] = pieces[k];
    return ranked_;
}

}  // namespace harmony
