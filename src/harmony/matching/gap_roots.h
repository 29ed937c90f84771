// Where the search for logical walks starts.
#pragma once

#include <array>
#include <vector>

#include "harmony/matching/model.h"

namespace harmony {

/// Places that every logical walk passes, for the components of each role. Shared by all threads.
struct GapRoots {
    struct BoundaryArc {
        Index node, arc;
    };
    std::array<std::vector<BoundaryArc>, kNumRoles> boundary_arcs;
    /// As few hubs as will do, then a cut through the loops that avoid all hubs and the boundary.
    std::array<std::vector<Index>, kNumRoles> nodes;
    /// For each arc, the label of its edge.
    std::vector<Label> arc_labels;

    explicit GapRoots(const Model& model);
};

}  // namespace harmony
