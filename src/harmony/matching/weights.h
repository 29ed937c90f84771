// How the matcher sees edge weights. A member's weights are computed as they are read, so members cost no memory.
#pragma once

#include <algorithm>
#include <cstdint>

#include "harmony/core/bits.h"
#include "harmony/core/prefetch.h"
#include "harmony/matching/matching_model.h"

namespace harmony {

/// A perturbation is one of 2^kShiftBits equally likely shifts of a weight. Shift 0 is zero.
constexpr int kShiftBits = 10;

/// One member's draw: multiply-shift hashing of each weight's random key picks its shift. Key 0 is never shifted.
struct Perturbation {
    const Weight* shifts;
    uint32_t multiplier;
    Weight apply(Weight weight, uint32_t key) const {
        return std::max(0, weight + shifts[(key * multiplier) >> (32 - kShiftBits)]);
    }
};

struct PlainWeights {
    const Weight* base;
    Weight operator[](Index arc) const { return base[arc]; }
    void expect(Index arc) const { prefetch(base + arc); }
};

struct PerturbedWeights {
    const Weight* base;
    const uint32_t* keys;
    Perturbation perturbation;
    Weight operator[](Index arc) const { return perturbation.apply(base[arc], keys[arc]); }
    void expect(Index arc) const {
        prefetch(base + arc);
        prefetch(keys + arc);
    }
};

}  // namespace harmony
