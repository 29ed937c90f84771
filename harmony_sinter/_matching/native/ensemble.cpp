#include "ensemble.h"

namespace harmony {

void Ensemble::decode(const uint8_t* shots, size_t num_shots, Index first_member, Index num_members,
                      uint8_t* predictions, double* weights, const Poll& poll) {
    auto work = [&](Workspace& space) {
        // Shot by shot: members share their weights, so the part of the graph that a shot touches stays in cache.
        for (size_t shot = 0, slot = 0; shot < num_shots; shot++) {
            space.syndrome.read(model, shots + shot * model.shot_bytes());
            for (Index member = 0; member < num_members; member++, slot++) {
                const std::vector<Index>& edges =
                    space.matcher.solve(space.syndrome, first_member + member, weights != nullptr);
                flip_rows(model.edge_observables, edges, predictions + slot * model.prediction_bytes());
                if (weights != nullptr) weights[slot] = space.lifter.lift(edges, space.errors);
                if (slot % 16 == 15) poll();
            }
        }
    };
    pool_.with(work, model, priors_);
}

Trace Ensemble::trace(const uint8_t* shot, Index member) {
    Trace result;
    auto work = [&](Workspace& space) {
        space.syndrome.read(model, shot);
        result.edges = space.matcher.solve(space.syndrome, member, true);
        result.first_edges = space.matcher.first_pass_edges();
        space.lifter.lift(result.edges, result.errors);
    };
    pool_.with(work, model, priors_);
    return result;
}

}  // namespace harmony
