// How the members of an ensemble differ from each other.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "harmony/core/require.h"

namespace harmony {

struct Perturbations {
    uint64_t seed = 0;
    /// The paper's three widths, from 0 to 1.
    std::array<double, 3> alphas{1, 0.8, 0.5};

    void check() const {
        for (double alpha : alphas) require(0 <= alpha && alpha <= 1, "The alphas must be from 0 to 1.");
    }
};

/// The inverse of the standard normal distribution, by Newton's method, for shares from 1e-5 to 1 - 1e-5.
inline double normal_quantile(double share) {
    constexpr double kRootOfTwoPi = 2.5066282746310002;
    double x = 0;
    for (int step = 0; step < 16; step++) {
        x -= (std::erfc(-x / std::sqrt(2.0)) / 2 - share) * kRootOfTwoPi * std::exp(x * x / 2);
    }
    return x;
}

}  // namespace harmony
