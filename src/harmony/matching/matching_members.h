// Correlated matching as the members of a search.
#pragma once

#include <memory>

#include "harmony/core/perturbations.h"
#include "harmony/search/members.h"

namespace harmony {

/// For a model whose pieces are edges, and whose errors have one in the X graph and one in the Z graph at most.
std::unique_ptr<const MemberTables> matching_members(ModelArrays arrays, const Perturbations& perturbations = {});

}  // namespace harmony
