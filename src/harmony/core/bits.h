// Hashing, and bit-packed arrays. Bit k of an array is bit k % 8 of its byte k / 8.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "harmony/core/rows.h"

#if defined(_MSC_VER)
#include <intrin.h>
#endif

namespace harmony {

/// The SplitMix64 generator, as in `_model/symptoms.py`.
inline uint64_t scramble(uint64_t value) {
    value = (value + 1) * 0x9E3779B97F4A7C15;
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
    value = (value ^ value >> 27) * 0x94D049BB133111EB;
    return value ^ value >> 31;
}

/// Of a set. That of two sets' sum modulo 2 is the XOR of theirs.
inline uint64_t fingerprint_of(Row items) {
    uint64_t fingerprint = 0;
    for (Index item : items) fingerprint ^= scramble(static_cast<uint64_t>(item));
    return fingerprint;
}

/// The position of the lowest set bit of a word that has one.
inline int lowest_bit(uint64_t word) {
#if defined(_MSC_VER)
    unsigned long position;
    _BitScanForward64(&position, word);
    return static_cast<int>(position);
#else
    return __builtin_ctzll(word);
#endif
}

/// By arithmetic, since without a newer instruction set the compilers' own would call a function.
inline int count_bits(uint64_t word) {
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return static_cast<int>(((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
}

inline size_t packed_bytes(Index num_bits) { return (static_cast<size_t>(num_bits) + 7) / 8; }

inline bool has_bit(const uint8_t* packed, Index bit) { return packed[bit >> 3] >> (bit & 7) & 1; }

inline void flip_bit(uint8_t* packed, Index bit) { packed[bit >> 3] ^= static_cast<uint8_t>(1 << (bit & 7)); }

/// Calls `action` with each set bit in rising order, until it returns false. Returns whether it never did. The padding
/// of the last byte is ignored.
template <class Action>
bool all_set_bits(const uint8_t* packed, Index num_bits, Action action) {
    const size_t size = packed_bytes(num_bits);
    for (size_t start = 0; start < size; start += 8) {
        uint8_t bytes[8] = {};
        if (start + 8 <= size) {
            std::memcpy(bytes, packed + start, 8);
        } else {
            std::copy(packed + start, packed + size, bytes);
        }
        uint64_t word = 0;
        for (int k = 0; k < 8; k++) word |= static_cast<uint64_t>(bytes[k]) << (8 * k);
        for (; word != 0; word &= word - 1) {
            const Index bit = static_cast<Index>(8 * start) + lowest_bit(word);
            if (bit < num_bits && !action(bit)) return false;
        }
    }
    return true;
}

template <class Action>
void for_each_set_bit(const uint8_t* packed, Index num_bits, Action action) {
    all_set_bits(packed, num_bits, [&](Index bit) { return action(bit), true; });
}

}  // namespace harmony
