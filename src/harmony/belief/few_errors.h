// Every explanation of a shot by one or two whole errors. Searching one sector at a time can miss those.
#pragma once

#include <vector>

#include "harmony/belief/belief_tables.h"
#include "harmony/search/synthesis.h"

namespace harmony {

/// Fills `found` with the lightest of each class. `events` are in the numbers of the whole graph.
void explain_by_two_errors(const BeliefTables& tables, const ErrorWeights& weights, const std::vector<Index>& events,
                           std::vector<Solution>& found);

}  // namespace harmony
