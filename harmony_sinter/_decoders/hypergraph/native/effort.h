#pragma once

#include "native/rows.h"

namespace harmony {

/// How hard to look. See `Effort` in `hypergraph/engine.py`.
struct HypergraphEffort {
    int iterations, sweeps;
    float first_depth, gate, surprise;
    float depth, rival_margin, short_cycle_margin;
    Index min_members, max_members;
    double patience;
};

}  // namespace harmony
