// What both contractions share: a view of one shot, and a way to be interrupted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <stdexcept>

namespace harmony {

/// Little-endian packed detection events.
struct Shot {
    const uint8_t* bytes;
    bool operator[](size_t detector) const { return (bytes[detector / 8] >> (detector % 8)) & 1; }
};

/// Called often during long work. Throws to abandon it.
using Poll = std::function<void()>;

constexpr size_t kMaxObservables = 20;

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

}  // namespace harmony
