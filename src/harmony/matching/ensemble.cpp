#include "harmony/matching/ensemble.h"

#include <algorithm>
#include <utility>

namespace harmony {

Ensemble::Ensemble(ModelArrays arrays, const Perturbations& perturbations, bool one_pass)
    : model(std::move(arrays)),
      priors_(model, one_pass ? Weighing::kTotalOdds : Weighing::kAlone, Weighing::kAlone,
              uniform_shifts(perturbations), perturbations.seed) {}

void Ensemble::Workspace::load(const MatchingModel& model, const uint8_t* shot, ShotOverlay overlay) {
    syndrome.read(model, shot);
    apply_overlay(overlay, weights);
    edges.load(overlay);
    matcher.overlay(edges);
}

void Ensemble::decode(const uint8_t* shots, size_t num_shots, const Overlay& overlay, Index first_member,
                      Index num_members, Lift lift, uint8_t* predictions, double* weights, const Poll& poll) {
    const size_t width = model.errors.prediction_bytes(), members = static_cast<size_t>(num_members);
    size_t solved = 0;

    // Returns false at the first dissent, if that calls for weights which were not being found.
    auto run_members = [&](Workspace& space, size_t shot, bool whole) {
        uint8_t* const first = predictions + shot * members * width;
        std::fill_n(first, members * width, uint8_t{0});
        for (size_t member = 0; member < members; member++) {
            const auto& edges = space.matcher.solve(space.syndrome, first_member + static_cast<Index>(member), whole);
            uint8_t* const own = first + member * width;
            flip_rows(model.pieces.observables, edges, own);
            weights[shot * members + member] = whole ? space.lifter.lift(edges, space.errors) : 0;
            if (++solved % 16 == 0) poll();
            if (!whole && lift == Lift::kOnDissent && !std::equal(own, own + width, first)) return false;
        }
        return true;
    };
    auto work = [&](Workspace& space) {
        // Shot by shot: members share their weights, so the part of the graph that a shot touches stays in cache.
        for (size_t shot = 0; shot < num_shots; shot++) {
            space.load(model, shots + shot * model.errors.shot_bytes(), overlay[shot]);
            // With no component to leave out, lifting at once is cheaper than perhaps starting again.
            const bool little_to_save = space.syndrome.empty(kAllRoles & ~kCarriers);
            const bool whole = lift == Lift::kAlways || (lift == Lift::kOnDissent && little_to_save);
            if (!run_members(space, shot, whole)) run_members(space, shot, true);
        }
    };
    pool_.with(work, model, priors_);
}

Rows Ensemble::solve(const uint8_t* shots, const Overlay& overlay, const std::vector<Index>& members,
                     uint8_t* predictions, const Poll& poll) {
    const size_t width = model.errors.prediction_bytes();
    std::fill_n(predictions, members.size() * width, uint8_t{0});
    Rows solutions;
    auto work = [&](Workspace& space) {
        for (size_t shot = 0; shot < members.size(); shot++) {
            space.load(model, shots + shot * model.errors.shot_bytes(), overlay[shot]);
            const auto& edges = space.matcher.solve(space.syndrome, members[shot], true);
            flip_rows(model.pieces.observables, edges, predictions + shot * width);
            space.lifter.lift(edges, space.errors);
            solutions.add_row(row_of(space.errors));
            if (shot % 16 == 15) poll();
        }
    };
    pool_.with(work, model, priors_);
    return solutions;
}

Trace Ensemble::trace(const uint8_t* shot, ShotOverlay overlay, Index member) {
    Trace result;
    auto work = [&](Workspace& space) {
        space.load(model, shot, overlay);
        result.edges = space.matcher.solve(space.syndrome, member, true);
        result.first_edges = space.matcher.first_pass_edges();
        space.lifter.lift(result.edges, result.errors);
    };
    pool_.with(work, model, priors_);
    return result;
}

}  // namespace harmony
