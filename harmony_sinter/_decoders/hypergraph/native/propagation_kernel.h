// Sum-product belief propagation, written once for any vector type V of `kLanes` floats.
//
// It uses only operations that IEEE 754 rounds exactly, so every V gives the same bits. V has arithmetic, and:
//   V::load, V::all, store      move values
//   clamp(x, low, high)
//   exp(x), log_ratio(a, b)     piecewise linear, in the units of `kLogUnitsPerNat`; each undoes the other
//   above(a, b)                 a bit for each lane in which a > b
#pragma once

#include "hypergraph/native/propagation_task.h"

namespace harmony {

template <class V>
class PropagationKernel {
  public:
    static Index run(const PropagationTask task) {
        start(task);
        uint64_t random = task.seed;
        for (int iteration = 0; iteration < task.iterations; iteration++) {
            // Sector 0 has most of the observables, so it goes last and learns the most.
            for (int sector = 1; sector >= 0; sector--) {
                if (iteration == 0 || task.num_pairs > 0) update_priors(task, sector);
                for (int k = 0; k < task.sweeps; k++) sweep(task, sector, random);
            }
        }
        Index count = 0;
        for (Index piece = 0; piece < task.first_piece[2]; piece++) {
            const uint32_t lanes = above(get(task.beliefs[piece]), V::all(task.threshold));
            task.plausible[count] = {piece, lanes};
            count += lanes != 0;
        }
        return count;
    }

  private:
    /// Odds are kept within this many octaves of 1, so that no product overflows.
    static constexpr float kMaxOctaves = 40;
    /// What a piece's odds are before anything is known. Any small value serves.
    static constexpr float kFirstPrior = 1.0f / 1024;
    /// Keeps a sum less one of its terms positive after rounding.
    static constexpr float kSumMargin = 1.0001f;
    /// Bounds a detector's certainty, at odds of about a million.
    static constexpr float kJustOverOne = 1.000002f;
    /// Detectors are shuffled within blocks, which keeps a sweep of a large model in the cache.
    static constexpr Index kShuffledAtOnce = 256;

    static V get(const Lanes& lanes) { return V::load(lanes.lane); }
    static void put(Lanes& lanes, V value) { value.store(lanes.lane); }
    static V look_up(const LaneTable& table, Index item) {
        return V::load(table.values + ((table.start + static_cast<size_t>(item) * table.stride) & table.mask));
    }
    static V odds_of(const PropagationTask& task, Index error) {
        return V::all(task.odds[error]) * look_up(task.error_factors, error);
    }
    static V bounded_exp(V x) {
        return exp(clamp(x, V::all(-kMaxOctaves * kLogUnitsPerOctave), V::all(kMaxOctaves * kLogUnitsPerOctave)));
    }

    static void start(const PropagationTask& task) {
        const V first_belief = log_ratio(V::all(kFirstPrior), V::all(1));
        for (Index piece = 0; piece < task.first_piece[2]; piece++) {
            put(task.priors[piece], V::all(kFirstPrior));
            put(task.beliefs[piece], first_belief + look_up(task.piece_shifts, piece));
        }
        const Index num_links = task.link_offsets[task.first_detector[2]];
        for (Index link = 0; link < num_links; link++) put(task.link_messages[link], V::all(0));
        for (Index pair = 0; pair < task.num_pairs; pair++) put(task.pair_messages[pair], V::all(0));
    }

    // At most one of the errors that contain a piece is taken to happen, so their odds add. If the detectors favour
    // piece b by a factor F, and its errors have total odds Q of which a pair has r, then that pair's odds toward its
    // other piece are its own divided by 1 / F + Q - r. One message per pair serves both directions in turn.
    static void update_priors(const PropagationTask& task, int sector) {
        const int other = 1 - sector;
        Lanes* const sums = task.sums;
        for (Index piece = task.first_piece[other], end = task.first_piece[other + 1]; piece < end; piece++) {
            const V prior = get(task.priors[piece]);
            const V disfavour = bounded_exp(log_ratio(prior, V::all(1)) - get(task.beliefs[piece]));
            put(sums[piece], prior * V::all(kSumMargin) + disfavour);
        }
        const Index begin = task.first_piece[sector], end = task.first_piece[sector + 1];
        for (Index piece = begin; piece < end; piece++) put(sums[piece], odds_of(task, task.alone_errors[piece]));
        const Index *own = task.pair_pieces + (task.num_pairs ? sector : 0),
                    *partner = task.pair_pieces + (task.num_pairs ? other : 0);
        for (size_t pair = 0; pair < static_cast<size_t>(task.num_pairs); pair++) {
            const V rest = get(sums[partner[2 * pair]]) - get(task.pair_messages[pair]);
            const V message = odds_of(task, task.pair_errors[pair]) / rest;
            Lanes& sum = sums[own[2 * pair]];
            put(task.pair_messages[pair], message);
            put(sum, get(sum) + message);
        }
        for (Index piece = begin; piece < end; piece++) {
            const V prior = get(sums[piece]);
            put(task.beliefs[piece], get(task.beliefs[piece]) + log_ratio(prior, get(task.priors[piece])));
            put(task.priors[piece], prior);
        }
    }

    static void sweep(const PropagationTask& task, int sector, uint64_t& random) {
        Index order[kShuffledAtOnce] = {};
        const Index end = task.first_detector[sector + 1];
        for (Index begin = task.first_detector[sector]; begin < end; begin += kShuffledAtOnce) {
            const Index count = end - begin < kShuffledAtOnce ? end - begin : kShuffledAtOnce;
            for (Index k = 0; k < count; k++) {
                random = random * 6364136223846793005u + 1442695040888963407u;  // Knuth's generator.
                const auto place = static_cast<Index>((random >> 32) * static_cast<uint64_t>(k + 1) >> 32);
                order[k] = order[place];
                order[place] = begin + k;
            }
            for (Index k = 0; k < count; k++) update_detector(task, order[k]);
        }
    }

    // A piece with odds q has bias (1 - q) / (1 + q), and the bias of a parity is the product of its terms' biases.
    static void update_detector(const PropagationTask& task, Index detector) {
        const Index first = task.link_offsets[detector], degree = task.link_offsets[detector + 1] - first;
        const Index* const pieces = task.link_pieces + first;
        Lanes *const messages = task.link_messages + first, *const beliefs = task.beliefs;
        Lanes *const biases = task.products, *const products = task.products + degree;
        const V one = V::all(1), just_over_one = V::all(kJustOverOne), power = get(task.power);
        V before = get(task.signs[detector]);
        for (Index k = 0; k < degree; k++) {
            const V without = get(beliefs[pieces[k]]) - get(messages[k]);
            const V odds = bounded_exp(without), bias = (one - odds) / (one + odds);
            put(messages[k], without);
            put(biases[k], bias);
            put(products[k], before);
            before = before * bias;
        }
        V after = one;
        for (Index k = degree - 1; k >= 0; k--) {
            const V others = get(products[k]) * after;
            const V message = log_ratio(just_over_one - others, just_over_one + others) * power;
            after = after * get(biases[k]);
            put(beliefs[pieces[k]], get(messages[k]) + message);
            put(messages[k], message);
        }
    }
};

}  // namespace harmony
