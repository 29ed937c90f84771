// The edge weights of each pass, and the distributions that members draw their perturbations from.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "harmony/core/perturbations.h"
#include "harmony/matching/weights.h"

namespace harmony {

/// A pass weighs an edge -ln p, with the probability of that edge alone or of all errors that contain it, or weighs
/// the latter ln((1 - p) / p).
enum class Weighing { kAlone, kTotal, kTotalOdds };

/// Equally likely shifts of a weight, for the first pass, the second pass and the implied weights.
using Shifts = std::array<std::vector<Weight>, 3>;

/// The paper's: they scale a probability by a factor spread evenly over (1 - alpha, 1 + alpha).
Shifts uniform_shifts(const Perturbations& perturbations);
/// Synthesis keeps the good parts of a bad member, so a search perturbs harder than the paper: log-normally, and in
/// proportion to the weight of a typical fault.
Shifts normal_shifts(const Perturbations& perturbations, double typical_weight);

inline uint32_t random_key(uint64_t value) { return std::max(1u, static_cast<uint32_t>(scramble(value))); }

/// Shared by all threads.
struct Priors {
    Priors(const MatchingModel& model, Weighing first_pass, Weighing second_pass, Shifts member_shifts,
           uint64_t user_seed);
    Perturbation perturbation(Index member, int stage) const;

    Weighing first_weighing, second_weighing;
    /// Per arc.
    std::vector<Weight> first, second;
    Shifts shifts;
    /// Never zero, and equal on the two arcs of an edge.
    std::vector<uint32_t> arc_keys;
    uint64_t seed;
};

}  // namespace harmony
