// A shot touches scattered places of a graph that may be far larger than the cache.
#pragma once

namespace harmony {

/// A hint that this address will be read soon. It does nothing on compilers that have no such hint.
inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
    __builtin_prefetch(address);
#endif
}

}  // namespace harmony
