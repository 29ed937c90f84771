// What both contractions share.
#pragma once

#include <cstddef>
#include <cstdint>

#include "harmony/core/poll.h"
#include "harmony/core/require.h"

namespace harmony::tensor {

/// Little-endian packed detection events.
struct Shot {
    const uint8_t* bytes;
    bool operator[](size_t detector) const { return (bytes[detector / 8] >> (detector % 8)) & 1; }
};

constexpr size_t kMaxObservables = 20;

}  // namespace harmony::tensor
