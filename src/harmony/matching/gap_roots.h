// Where the search for logical cycles starts.
#pragma once

#include <array>
#include <vector>

#include "harmony/matching/matching_model.h"

namespace harmony {

/// Places that every logical cycle passes, for the components of each role. Shared by all threads.
struct GapRoots {
    struct BoundaryArc {
        Index node, arc;
    };
    std::array<std::vector<BoundaryArc>, kNumRoles> boundary_arcs;
    /// As few hubs as will do, then a cut through the loops that avoid all hubs and the boundary.
    std::array<std::vector<Index>, kNumRoles> nodes;
    /// For each arc, the label of its edge.
    std::vector<Label> arc_labels;

    explicit GapRoots(const MatchingModel& model);
};

}  // namespace harmony
