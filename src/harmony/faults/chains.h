// Markov chains over the lists of faults on which a decoder fails. They move in step, so the decoder gets batches.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "harmony/faults/moves.h"

namespace harmony::faults {

/// Bit-packed shots.
struct Shots {
    size_t count = 0;
    std::vector<uint8_t> events;
    std::vector<uint8_t> flips;

    void clear();
    /// Appends the shot of the faults that `Noise::select_acting` chose.
    void add(const Noise& noise, const FaultList& acting);
};

/// Returns, for each shot, whether the decoder fails on it.
using Judge = std::function<std::vector<uint8_t>(const Shots&)>;

struct Step {
    double scale;
    Move move;
    double strength;
    /// How many steps of a `Regrouper` come before the move.
    int regroupings;
};

struct Chain {
    FaultList list;
    Random random;
    /// The sum, over the steps, of the list's length before each.
    int64_t summed_lengths = 0;
    /// By move, the steps that needed the decoder, and those on which it did not fail.
    int64_t decoded[kNumMoves] = {};
    int64_t rejected[kNumMoves] = {};
};

/// A chain's course depends on its own list and random numbers alone.
void run_chains(const Noise& noise, Regrouper& regrouper, const std::vector<Step>& steps, const Judge& judge,
                std::vector<Chain>& chains);

}  // namespace harmony::faults
