// One run of belief propagation, as plain pointers, so that it can be handed to code built for another processor.
#pragma once

#include <cstdint>

#include "harmony/core/rows.h"

// MinGW does not align its stack for 32-byte vectors.
#if (defined(__x86_64__) || defined(_M_X64)) && !defined(__MINGW32__)
#define HARMONY_HAS_AVX 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define HARMONY_HAS_NEON 1
#endif

namespace harmony {

/// A lane is one independent run: a shot or a member. Members come `kLanes` at a time on every processor. Shots may
/// come `kWideLanes` at a time, which changes nothing, since no lane affects another.
constexpr int kLanes = 8, kWideLanes = 16;

/// The bits of a positive float, less those of 1, are close to its logarithm. These are the units of that logarithm.
constexpr float kLogUnitsPerOctave = 1 << 23;
constexpr float kLogUnitsPerNat = kLogUnitsPerOctave * 1.442695f;
constexpr int32_t kBitsOfOne = 0x3F800000;

/// Item k has a value for each lane, starting at `values[(start + k * stride) & mask]`.
struct LaneTable {
    const float* values;
    size_t start, stride, mask;
};

/// A piece that is plausible in the lanes whose bits are set.
struct PlausiblePiece {
    Index piece;
    uint32_t lanes;
};

/// In an array of floats, each item has a value for each lane, side by side. Only `odds` has one for all lanes.
struct PropagationTask {
    // From the `PieceGraph`.
    const Index *first_detector, *first_piece, *link_offsets, *link_pieces, *alone_errors, *pair_pieces, *pair_errors;
    Index num_pairs;

    /// An error's odds are its entry of `odds` times its factor. A piece's log-odds are shifted.
    const float* odds;
    LaneTable error_factors, piece_shifts;
    /// Per detector: -1 if it fired, and 1 if not.
    const float* signs;
    /// Messages from detectors are raised to this power. Under 1, it offsets their counting evidence twice.
    const float* power;
    /// Each iteration sweeps each sector's detectors once, in an order that `seed` shuffles.
    int iterations;
    uint64_t seed;
    /// A piece with higher log-odds than this is plausible.
    float threshold;

    // Results, per piece: its log-odds, and its odds given the other sector's events but not its own.
    float *beliefs, *priors;
    PlausiblePiece* plausible;

    // Scratch space: per link, per pair, per piece, and two for each link of any one detector.
    float *link_messages, *pair_messages, *sums, *products;
};

/// Each returns the number of plausible pieces, and their results agree to the bit. The last has `kWideLanes`.
Index propagate_plain(const PropagationTask& task);
Index propagate_neon(const PropagationTask& task);
Index propagate_avx2(const PropagationTask& task);
Index propagate_avx512(const PropagationTask& task);

}  // namespace harmony
