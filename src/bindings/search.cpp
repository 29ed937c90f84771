#include <nanobind/stl/vector.h>

#include "bindings/matching.h"
#include "harmony/search/gated.h"

namespace harmony {
namespace {

using namespace nb::literals;

/// Keeps the numbers of members, and the weights of walks, within their types.
constexpr double kMaxMembers = 1 << 20, kMaxGap = 100;

Effort to_effort(nb::handle source) {
    auto number = [&](const char* name, double most) {
        const double value = nb::cast<double>(source.attr(name));
        require(0 <= value && value <= most, "The effort is out of range.");
        return value;
    };
    auto count = [&](const char* name) { return static_cast<Index>(number(name, kMaxMembers)); };
    Effort effort;
    effort.gate = number("gate", kMaxGap);
    effort.horizon = number("horizon", kMaxGap);
    effort.steps = count("steps");
    effort.members = {number("min_members", kMaxMembers), number("max_members", kMaxMembers),
                      number("patience", kMaxGap)};
    effort.short_cycle_margin = number("short_cycle_margin", kMaxGap);
    effort.pooling = {number("pool_margin", kMaxGap), count("pool_states")};
    require(effort.members.patience > 0 && effort.gate <= effort.horizon, "The effort is out of range.");
    return effort;
}

Verdicts decode(Gated& self, Array<const uint8_t, 2> shots, nb::handle overlay_object, nb::handle effort_object,
                nb::handle scoring_object, Array<uint8_t, 2> predictions) {
    check_batch(self.errors(), shots, predictions);
    const Overlay overlay = to_overlay(overlay_object, shots.shape(0), self.errors());
    const Effort effort = to_effort(effort_object);
    const auto scoring = scoring_object.is_none() ? std::nullopt : std::optional(to_effort(scoring_object));
    require(!scoring || scoring->horizon >= effort.gate, "Scoring must look at least as far as deciding.");
    const nb::gil_scoped_release released;
    return self.decode(shots.data(), shots.shape(0), overlay, effort, scoring, predictions.data(), signal_poll());
}

Gaps gaps(Gated& self, Array<const uint8_t, 2> shots, nb::handle overlay_object, double limit) {
    require(shots.shape(1) == self.errors().shot_bytes(), "The shots have the wrong width.");
    require(0 <= limit && limit <= kMaxGap, "The limit is out of range.");
    const Overlay overlay = to_overlay(overlay_object, shots.shape(0), self.errors());
    const nb::gil_scoped_release released;
    return self.gaps(shots.data(), shots.shape(0), overlay, limit);
}

std::vector<Index> solution(Gated& self, Array<const uint8_t, 1> shot, nb::handle overlay_object,
                            nb::handle effort_object, Array<const uint8_t, 1> prediction) {
    require(shot.size() == self.errors().shot_bytes(), "The shot has the wrong width.");
    require(prediction.size() == self.errors().prediction_bytes(), "The prediction has the wrong width.");
    const Overlay overlay = to_overlay(overlay_object, 1, self.errors());
    const Effort effort = to_effort(effort_object);
    const nb::gil_scoped_release released;
    return self.solution(shot.data(), overlay[0], effort, prediction.data(), signal_poll());
}

}  // namespace

void bind_search(nb::module_& module) {
    nb::class_<Verdicts>(module, "Verdicts")
        .def_prop_ro("posterior", [](const Verdicts& self) { return to_numpy(self.posterior); })
        .def_prop_ro("members", [](const Verdicts& self) { return to_numpy(self.members); })
        .def_prop_ro("confidence", [](const Verdicts& self) { return to_numpy(self.confidence); })
        .def_prop_ro("observable_confidence", [](const Verdicts& self) { return to_numpy(self.observable_confidence); })
        .def_ro("gate_work", &Verdicts::gate_work)
        .def_ro("search_work", &Verdicts::search_work);

    nb::class_<Gaps>(module, "Gaps")
        .def_prop_ro("weights", [](const Gaps& self) { return to_numpy(self.weights); })
        .def_prop_ro("lengths", [](const Gaps& self) { return to_numpy(self.lengths); });

    nb::class_<Gated>(module, "Gated")
        .def(
            "__init__",
            [](Gated* self, const Model& model, nb::handle base, nb::handle members) {
                new (self) Gated(model, to_priors(model, base), to_priors(model, members));
            },
            "model"_a, "base"_a, "members"_a, nb::keep_alive<1, 2>())
        .def("decode", &decode, "shots"_a, "overlay"_a.none(), "effort"_a, "scoring"_a.none(),
             "predictions"_a.noconvert())
        .def("gaps", &gaps, "shots"_a, "overlay"_a.none(), "limit"_a)
        .def("solution", &solution, "shot"_a, "overlay"_a.none(), "effort"_a, "prediction"_a);
}

}  // namespace harmony
