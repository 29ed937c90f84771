#include "harmony/matching/priors.h"

#include <cmath>
#include <utility>

namespace harmony {
namespace {

constexpr int kNumShifts = 1 << kShiftBits;
/// Times an alpha and the typical weight: the width of a log-normal factor.
constexpr double kNormalWidth = 0.2;

/// `shift` takes a stage and a share between 0 and 1, and gives nats.
template <class Function>
Shifts tabulate(const Perturbations& perturbations, Function shift) {
    perturbations.check();
    Shifts shifts;
    for (size_t stage = 0; stage < shifts.size(); stage++) {
        shifts[stage].push_back(0);
        for (double k = 1; k < kNumShifts; k++) shifts[stage].push_back(quantize(shift(stage, k / kNumShifts)));
    }
    return shifts;
}

std::vector<Weight> arc_weights(const MatchingModel& model, Weighing weighing) {
    std::vector<Weight> weights(model.graph.edge_of_arc.size());
    for (Index edge = 0; edge < model.num_pieces(); edge++) {
        const EdgeChances& chances = model.chances[edge];
        double nats = minus_log(weighing == Weighing::kAlone ? chances.usable_alone() : chances.total);
        if (weighing == Weighing::kTotalOdds) nats = std::max(nats + std::log1p(-chances.total), 0.0);
        for (Index arc : model.graph.edges[edge].arcs) weights[arc] = quantize(nats);
    }
    return weights;
}

}  // namespace

Shifts uniform_shifts(const Perturbations& perturbations) {
    return tabulate(perturbations, [&](size_t stage, double share) {
        return -std::log1p(perturbations.alphas[stage] * (2 * share - 1));
    });
}

Shifts normal_shifts(const Perturbations& perturbations, double typical_weight) {
    return tabulate(perturbations, [&](size_t stage, double share) {
        return kNormalWidth * typical_weight * perturbations.alphas[stage] * normal_quantile(share);
    });
}

Priors::Priors(const MatchingModel& model, Weighing first_pass, Weighing second_pass, Shifts member_shifts,
               uint64_t user_seed)
    : first_weighing(first_pass),
      second_weighing(second_pass),
      first(arc_weights(model, first_pass)),
      second(arc_weights(model, second_pass)),
      shifts(std::move(member_shifts)),
      seed(scramble(user_seed)) {
    for (Index edge : model.graph.edge_of_arc) arc_keys.push_back(random_key(seed + static_cast<uint64_t>(edge)));
}

Perturbation Priors::perturbation(Index member, int stage) const {
    return {shifts[stage].data(), random_key(scramble(seed) + 3 * static_cast<uint64_t>(member) + stage) | 1};
}

}  // namespace harmony
