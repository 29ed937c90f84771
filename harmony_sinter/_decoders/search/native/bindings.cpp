#include "matching/native/bindings.h"

#include <nanobind/stl/vector.h>

#include "search/native/gated.h"

namespace harmony {
namespace {

using namespace nb::literals;

Effort to_effort(nb::handle source) {
    const Effort effort{nb::cast<double>(source.attr("gate")), nb::cast<double>(source.attr("member_gap")),
                        nb::cast<double>(source.attr("patience")), nb::cast<Index>(source.attr("min_members")),
                        nb::cast<Index>(source.attr("max_members"))};
    require(effort.gate > 0 && effort.member_gap >= 0 && effort.patience > 0, "The effort is out of range.");
    return effort;
}

/// Runs `Gated::decode` or `Gated::score`.
template <auto kMethod>
Verdicts run_gated(Gated& self, Array<const uint8_t, 2> shots, nb::handle effort_object, Array<uint8_t, 2> predictions,
                   nb::handle overlay_object) {
    check_batch(self.model().errors, shots, predictions);
    const Effort effort = to_effort(effort_object);
    const Overlay overlay = to_overlay(overlay_object, shots.shape(0), self.model().errors);
    const nb::gil_scoped_release released;
    return (self.*kMethod)(shots.data(), shots.shape(0), overlay, effort, predictions.data(), signal_poll());
}

auto gated_solutions(Gated& self, Array<const uint8_t, 1> shot, nb::handle effort_object, nb::handle overlay_object) {
    require(shot.size() == self.model().shot_bytes(), "The shot has the wrong width.");
    const Effort effort = to_effort(effort_object);
    const Overlay overlay = to_overlay(overlay_object, 1, self.model().errors);
    const nb::gil_scoped_release released;
    return self.solutions(shot.data(), overlay[0], effort, signal_poll());
}

}  // namespace

void bind_search(nb::module_& module) {
    nb::class_<Verdicts>(module, "Verdicts")
        .def_prop_ro("posterior", [](const Verdicts& self) { return to_numpy(self.posterior); })
        .def_prop_ro("members", [](const Verdicts& self) { return to_numpy(self.members); });

    nb::class_<Gated>(module, "Gated")
        .def(
            "__init__",
            [](Gated* self, const Model& model, nb::handle base, nb::handle members) {
                new (self) Gated(model, to_priors(model, base), to_priors(model, members));
            },
            "model"_a, "base"_a, "members"_a, nb::keep_alive<1, 2>())
        .def("decode", &run_gated<&Gated::decode>, "shots"_a, "effort"_a, "predictions"_a.noconvert(),
             "overlay"_a.none())
        .def("score", &run_gated<&Gated::score>, "shots"_a, "effort"_a, "predictions"_a, "overlay"_a.none())
        .def("solutions", &gated_solutions, "shot"_a, "effort"_a, "overlay"_a.none());
}

}  // namespace harmony
