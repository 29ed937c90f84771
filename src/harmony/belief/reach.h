// How far belief members look, which follows the gate.
#pragma once

#include <algorithm>
#include <cmath>

#include "harmony/search/members.h"

namespace harmony {

/// A score looks as far as a decision would with this gate. A sign of trouble that has no gap of its own counts as
/// this gap, less a multiple of its strength.
constexpr double kScoringGate = 14;

struct Reach {
    explicit Reach(double gate = 0)
        : first_depth(static_cast<float>(std::min(gate + 0.5, 11.0))),
          depth(first_depth - 1.5f),
          power(static_cast<float>(std::min(2 / std::sqrt(gate + 1e-9), 1.0))),
          other_class_gap(static_cast<float>(1.8 * gate)) {}
    /// A score's gate differs from shot to shot, and must not reach the beliefs, which loaded shots share.
    explicit Reach(const Pass& pass) : Reach(pass.is_scoring ? kScoringGate : pass.effort.gate) {}

    /// The first member, and the others, eliminate the pieces with log-odds above minus this.
    float first_depth, depth;
    /// Detectors' messages are raised to a power. The lower, the less sure they are. The first member has this
    /// one, and the others' are spread from it to 1.
    float power;
    /// A member also follows its lightest logical cycle, if that adds less than this.
    float other_class_gap;
};

}  // namespace harmony
