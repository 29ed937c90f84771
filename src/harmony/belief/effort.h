#pragma once

#include "harmony/search/rivals.h"

namespace harmony {

/// How hard to look. See `Effort` in `hypergraph/effort.py`.
struct HypergraphEffort {
    int iterations, sweeps;
    float first_power, first_depth, gate, surprise;
    float lowest_power, depth, rival_margin, short_cycle_margin;
    Pooling pooling;
    Index min_members, max_members;
    double patience;
};

}  // namespace harmony
