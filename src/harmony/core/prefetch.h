// A shot touches scattered places of a graph that may be far larger than the cache.
#pragma once

#include "harmony/core/rows.h"

namespace harmony {

/// A hint that this address will be read soon. It does nothing on compilers that have no such hint.
inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
    __builtin_prefetch(address);
    // GCC takes a function that only prefetches to have no effect, and would drop the calls to it.
    __asm__ volatile("");
#endif
}

/// Call it with each k of a loop that reads `rows[chosen[k]]`. In a long experiment those are seldom in the cache.
inline void prefetch_rows(const Rows& rows, Row chosen, Index k) {
    constexpr Index kAhead = 8;
    if (k + 2 * kAhead >= chosen.size()) return;
    prefetch(&rows.offsets[chosen.first[k + 2 * kAhead]]);
    prefetch(rows.values.data() + rows.offsets[chosen.first[k + kAhead]]);
}

}  // namespace harmony
