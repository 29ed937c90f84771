// Belief propagation, elimination and exchange as the members of a search. They take any model.
#pragma once

#include <memory>
#include <vector>

#include "harmony/belief/vector_set.h"
#include "harmony/core/perturbations.h"
#include "harmony/search/members.h"

namespace harmony {

struct BeliefLayout {
    /// 0 or 1 for each detector. An error is one piece, or has one in each sector. Sector 0 should have the
    /// observables. If this is empty, all are in sector 0.
    std::vector<Index> sectors = {};
    /// Every detector, in an order that keeps those of a piece close. If this is empty, the model's own.
    std::vector<Index> order = {};
    VectorSet vectors = available_vector_sets().back();
};

std::unique_ptr<const MemberTables> belief_members(ModelArrays arrays, BeliefLayout layout = {},
                                                   const Perturbations& perturbations = {});

}  // namespace harmony
