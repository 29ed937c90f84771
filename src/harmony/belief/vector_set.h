// Chooses, at run time, the instructions that belief propagation runs on. All give the same bits.
#pragma once

#include <vector>

#include "harmony/belief/propagation_task.h"

namespace harmony {

enum class VectorSet { kPlain, kNeon, kAvx2, kAvx512 };

/// Those that this processor and its operating system can run, the widest last.
std::vector<VectorSet> available_vector_sets();

inline int most_lanes(VectorSet vectors) { return vectors == VectorSet::kAvx512 ? kWideLanes : kLanes; }

using Kernel = Index (*)(const PropagationTask&);
/// For `kLanes` lanes, or the most that an available set has.
Kernel kernel_for(VectorSet vectors, int lanes);

}  // namespace harmony
