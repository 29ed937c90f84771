// Sum-product belief propagation, written once for any vector type V of `V::kWidth` floats.
//
// It uses only operations that IEEE 754 rounds exactly, so every V gives the same bits. V has arithmetic, and:
//   V::load, V::all, store      move values
//   clamp(x, low, high)
//   exp(x), log_ratio(a, b)     piecewise linear, in the units of `kLogUnitsPerNat`; each undoes the other
//   above(a, b)                 a bit for each lane in which a > b
#pragma once

#include "harmony/belief/propagation_task.h"

namespace harmony {

template <class V>
class PropagationKernel {
  public:
    static Index run(const PropagationTask task) {
        const V first_belief = log_ratio(V::all(kFirstPrior), V::all(1));
        for (Index piece = 0; piece < task.first_piece[2]; piece++) {
            put(task.priors, piece, V::all(kFirstPrior));
            put(task.beliefs, piece, first_belief + look_up(task.piece_shifts, piece));
        }
        uint64_t random = task.seed;
        const int num_turns = 2 * task.iterations;
        for (int turn = 0; turn < num_turns; turn++) {
            // Sector 0 has most of the observables, so it goes last and learns the most.
            const int sector = 1 - turn % 2;
            if (turn < 2 || task.num_pairs > 0) update_priors(task, sector, turn, turn + 1 == num_turns);
            sweep(task, sector, turn < 2, random);
        }
        Index count = 0;
        for (Index piece = 0; piece < task.first_piece[2]; piece++) {
            const uint32_t lanes = above(get(task.beliefs, piece), V::all(task.threshold));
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

    static V get(const float* items, Index item) { return V::load(items + static_cast<size_t>(item) * V::kWidth); }
    static void put(float* items, Index item, V value) { value.store(items + static_cast<size_t>(item) * V::kWidth); }
    static V look_up(const LaneTable& table, Index item) {
        return V::load(table.values + ((table.start + static_cast<size_t>(item) * table.stride) & table.mask));
    }
    static V odds_of(const PropagationTask& task, Index error) {
        return V::all(task.odds[error]) * look_up(task.error_factors, error);
    }
    static V bounded_exp(V x) {
        return exp(clamp(x, V::all(-kMaxOctaves * kLogUnitsPerOctave), V::all(kMaxOctaves * kLogUnitsPerOctave)));
    }

    // At most one of the errors that contain a piece is taken to happen, so their odds add. If the detectors favour
    // piece b by a factor F, and its errors have total odds Q of which a pair has r, then that pair's odds toward its
    // other piece are its own divided by 1 / F + Q - r. One message per pair serves both directions in turn.
    static void update_priors(const PropagationTask& task, int sector, int turn, bool is_last) {
        const int other = 1 - sector;
        float* const sums = task.sums;
        for (Index piece = task.first_piece[other]; turn > 0 && piece < task.first_piece[other + 1]; piece++) {
            const V prior = get(task.priors, piece);
            const V disfavour = bounded_exp(log_ratio(prior, V::all(1)) - get(task.beliefs, piece));
            put(sums, piece, prior * V::all(kSumMargin) + disfavour);
        }
        const Index begin = task.first_piece[sector], end = task.first_piece[sector + 1];
        for (Index piece = begin; piece < end; piece++) put(sums, piece, odds_of(task, task.alone_errors[piece]));
        // Memory bounds this on large models. The first turn's messages are just the odds, and nobody reads the last's.
        if (turn == 0) {
            add_pairs<Heard::kNothing, false>(task, sector);
        } else if (turn == 1) {
            add_pairs<Heard::kOdds, true>(task, sector);
        } else if (is_last) {
            add_pairs<Heard::kMessages, false>(task, sector);
        } else {
            add_pairs<Heard::kMessages, true>(task, sector);
        }
        for (Index piece = begin; piece < end; piece++) {
            const V prior = get(sums, piece);
            put(task.beliefs, piece, get(task.beliefs, piece) + log_ratio(prior, get(task.priors, piece)));
            put(task.priors, piece, prior);
        }
    }

    /// What the other sector has been told by the pairs so far.
    enum class Heard { kNothing, kOdds, kMessages };

    template <Heard kHeard, bool kStores>
    static void add_pairs(const PropagationTask task, int sector) {
        const Index* pieces = task.pair_pieces;
        for (Index pair = 0; pair < task.num_pairs; pair++, pieces += 2) {
            V message = odds_of(task, task.pair_errors[pair]);
            if constexpr (kHeard != Heard::kNothing) {
                const V told = kHeard == Heard::kOdds ? message : get(task.pair_messages, pair);
                message = message / (get(task.sums, pieces[1 - sector]) - told);
            }
            put(task.sums, pieces[sector], get(task.sums, pieces[sector]) + message);
            if constexpr (kStores) put(task.pair_messages, pair, message);
        }
    }

    static void sweep(const PropagationTask& task, int sector, bool is_first, uint64_t& random) {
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
            for (Index k = 0; k < count; k++) {
                is_first ? update_detector<true>(task, order[k]) : update_detector<false>(task, order[k]);
            }
        }
    }

    // A piece with odds q has bias (1 - q) / (1 + q), and the bias of a parity is the product of its terms' biases.
    template <bool kIsFirst>
    static void update_detector(const PropagationTask& task, Index detector) {
        const Index first = task.link_offsets[detector], degree = task.link_offsets[detector + 1] - first;
        const Index* const pieces = task.link_pieces + first;
        float *const messages = task.link_messages + static_cast<size_t>(first) * V::kWidth, *const beliefs =
                                                                                                 task.beliefs;
        float *const biases = task.products, *const products = task.products + static_cast<size_t>(degree) * V::kWidth;
        const V one = V::all(1), just_over_one = V::all(kJustOverOne), power = V::load(task.power);
        V before = get(task.signs, detector);
        for (Index k = 0; k < degree; k++) {
            const V without = kIsFirst ? get(beliefs, pieces[k]) : get(beliefs, pieces[k]) - get(messages, k);
            const V odds = bounded_exp(without), bias = (one - odds) / (one + odds);
            put(messages, k, without);
            put(biases, k, bias);
            put(products, k, before);
            before = before * bias;
        }
        V after = one;
        for (Index k = degree - 1; k >= 0; k--) {
            const V others = get(products, k) * after;
            const V message = log_ratio(just_over_one - others, just_over_one + others) * power;
            after = after * get(biases, k);
            put(beliefs, pieces[k], get(messages, k) + message);
            put(messages, k, message);
        }
    }
};

}  // namespace harmony
