#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/conversion.h"
#include "harmony/matching/ensemble.h"

namespace harmony {
namespace {

using namespace nb::literals;

/// Keeps the number of the last member within an `Index`.
constexpr Index kMaxMembers = 1 << 30;

void decode_members(Ensemble& self, Array<const uint8_t, 2> shots, Index first_member, Lift lift,
                    Array<uint8_t, 3> predictions, Array<double, 2> weights, nb::handle overlay_object) {
    const size_t count = shots.shape(0), members = predictions.shape(1);
    require(shots.shape(1) == self.model.errors.shot_bytes(), "The shots have the wrong width.");
    require(predictions.shape(0) == count && predictions.shape(2) == self.model.errors.prediction_bytes(),
            "The predictions have the wrong shape.");
    require(weights.shape(0) == count && weights.shape(1) == members, "The weights have the wrong shape.");
    require(first_member >= kOnePass && first_member < kMaxMembers && members < kMaxMembers,
            "There is no such member.");
    const Overlay overlay = to_overlay(overlay_object);
    overlay.check(count, self.model.num_given_errors);
    const nb::gil_scoped_release released;
    self.decode(shots.data(), count, overlay, first_member, static_cast<Index>(members), lift, predictions.data(),
                weights.data(), signal_poll());
}

auto solve(Ensemble& self, Array<const uint8_t, 2> shots, nb::handle members_object, nb::handle overlay_object) {
    const std::vector<Index> members = to_vector<Index>(members_object);
    require(shots.shape(0) == members.size() && shots.shape(1) == self.model.errors.shot_bytes(),
            "The shots have the wrong shape.");
    for (Index member : members) require(member >= kOnePass && member < kMaxMembers, "There is no such member.");
    const Overlay overlay = to_overlay(overlay_object);
    overlay.check(members.size(), self.model.num_given_errors);
    std::vector<uint8_t> predictions(members.size() * self.model.errors.prediction_bytes());
    Rows found;
    {
        const nb::gil_scoped_release released;
        found = self.solve(shots.data(), overlay, members, predictions.data(), signal_poll());
    }
    return std::make_tuple(to_numpy(predictions), to_numpy(found.offsets), to_numpy(found.values));
}

auto trace_member(Ensemble& self, Array<const uint8_t, 1> shot, Index member, nb::handle overlay_object) {
    require(shot.size() == self.model.errors.shot_bytes(), "The shot has the wrong width.");
    require(member >= kOnePass, "There is no such member.");
    const Overlay overlay = to_overlay(overlay_object);
    overlay.check(1, self.model.num_given_errors);
    const nb::gil_scoped_release released;
    Trace trace = self.trace(shot.data(), overlay[0], member);
    return std::make_tuple(std::move(trace.first_edges), std::move(trace.edges), std::move(trace.errors));
}

}  // namespace

void bind_matching(nb::module_& module) {
    module.attr("CORRELATED") = kCorrelated;
    module.attr("ONE_PASS") = kOnePass;

    nb::enum_<Lift>(module, "Lift")
        .value("NEVER", Lift::kNever)
        .value("ON_DISSENT", Lift::kOnDissent)
        .value("ALWAYS", Lift::kAlways);

    nb::class_<Ensemble>(module, "Ensemble")
        .def("__init__",
             [](Ensemble* self, nb::handle model, nb::handle settings, bool one_pass) {
                 new (self) Ensemble(to_model_arrays(model), to_perturbations(settings), one_pass);
             })
        .def("decode", &decode_members, "shots"_a, "first_member"_a, "lift"_a, "predictions"_a.noconvert(),
             "weights"_a.noconvert(), "overlay"_a.none())
        .def("solve", &solve, "shots"_a, "members"_a, "overlay"_a.none())
        .def("trace", &trace_member, "shot"_a, "member"_a, "overlay"_a.none());
}

}  // namespace harmony
