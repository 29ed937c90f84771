// Random numbers that are the same with every standard library.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "harmony/core/bits.h"

namespace harmony::faults {

class Random {
  public:
    explicit Random(uint64_t seed) : state_(scramble(seed)) {}

    /// In [0, 1).
    double uniform() { return static_cast<double>(scramble(state_++) >> 11) * 0x1p-53; }
    size_t below(size_t bound) { return static_cast<size_t>(uniform() * static_cast<double>(bound)); }
    double exponential() { return -std::log(1 - uniform()); }

  private:
    uint64_t state_;
};

}  // namespace harmony::faults
