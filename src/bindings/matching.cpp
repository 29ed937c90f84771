#include "bindings/matching.h"

#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "harmony/matching/ensemble.h"

namespace harmony {
namespace {

using namespace nb::literals;

/// Keeps the number of the last member within an `Index`.
constexpr Index kMaxMembers = 1 << 30;

ModelArrays to_model_arrays(nb::handle source) {
    ModelArrays arrays;
    arrays.errors = to_error_table(source.attr("errors"));
    arrays.edge_detectors = to_rows(source.attr("edge_detectors"));
    arrays.edge_observables = to_rows(source.attr("edge_observables"));
    arrays.edge_labels = to_vector<Label>(source.attr("edge_labels"));
    arrays.edge_errors = to_vector<Index>(source.attr("edge_errors"));
    arrays.implied = to_rows(source.attr("implied"));
    arrays.implied_weights = to_vector<double>(source.attr("implied_weights"));
    arrays.decompositions = to_rows(source.attr("decompositions"));
    arrays.decomposition_errors = to_vector<Index>(source.attr("decomposition_errors"));
    arrays.decomposition_probabilities = to_vector<double>(source.attr("decomposition_probabilities"));
    arrays.alone_floor = nb::cast<double>(source.attr("alone_floor"));
    arrays.roles = to_vector<Index>(source.attr("roles"));
    return arrays;
}

void decode_members(Ensemble& self, Array<const uint8_t, 2> shots, Index first_member, Lift lift,
                    Array<uint8_t, 3> predictions, Array<double, 2> weights, nb::handle overlay_object) {
    const size_t count = shots.shape(0), members = predictions.shape(1);
    require(shots.shape(1) == self.model.shot_bytes(), "The shots have the wrong width.");
    require(predictions.shape(0) == count && predictions.shape(2) == self.model.prediction_bytes(),
            "The predictions have the wrong shape.");
    require(weights.shape(0) == count && weights.shape(1) == members, "The weights have the wrong shape.");
    require(first_member >= kOnePass && first_member < kMaxMembers && members < kMaxMembers,
            "There is no such member.");
    const Overlay overlay = to_overlay(overlay_object, count, self.model.errors);
    const nb::gil_scoped_release released;
    self.decode(shots.data(), count, overlay, first_member, static_cast<Index>(members), lift, predictions.data(),
                weights.data(), signal_poll());
}

auto trace_member(Ensemble& self, Array<const uint8_t, 1> shot, Index member, nb::handle overlay_object) {
    require(shot.size() == self.model.shot_bytes(), "The shot has the wrong width.");
    require(member >= kOnePass, "There is no such member.");
    const Overlay overlay = to_overlay(overlay_object, 1, self.model.errors);
    const nb::gil_scoped_release released;
    Trace trace = self.trace(shot.data(), overlay[0], member);
    return std::make_tuple(std::move(trace.first_edges), std::move(trace.edges), std::move(trace.errors));
}

}  // namespace

Priors to_priors(const Model& model, nb::handle source) {
    const nb::object shifts = source.attr("shifts");
    Priors priors(model.graph, to_vector<double>(source.attr("first")), to_vector<double>(source.attr("second")),
                  {to_vector<double>(shifts[0]), to_vector<double>(shifts[1]), to_vector<double>(shifts[2])},
                  nb::cast<uint64_t>(source.attr("seed")));
    priors.first_is_alone = nb::cast<bool>(source.attr("first_is_alone"));
    priors.second_is_alone = nb::cast<bool>(source.attr("second_is_alone"));
    return priors;
}

void bind_matching(nb::module_& module) {
    module.attr("CORRELATED") = kCorrelated;
    module.attr("ONE_PASS") = kOnePass;
    module.attr("NUM_SHIFTS") = 1 << kShiftBits;
    module.attr("CARRIES_OBSERVABLE") = kCarriesObservable;
    module.attr("REWEIGHTS_CARRIER") = kReweightsCarrier;

    nb::enum_<Lift>(module, "Lift")
        .value("NEVER", Lift::kNever)
        .value("ON_DISSENT", Lift::kOnDissent)
        .value("ALWAYS", Lift::kAlways);

    nb::class_<Model>(module, "Model")
        .def("__init__", [](Model* self, nb::handle arrays) { new (self) Model(to_model_arrays(arrays)); }, "arrays"_a);

    nb::class_<Ensemble>(module, "Ensemble")
        .def(
            "__init__",
            [](Ensemble* self, const Model& model, nb::handle priors) {
                new (self) Ensemble(model, to_priors(model, priors));
            },
            "model"_a, "priors"_a, nb::keep_alive<1, 2>())
        .def("decode", &decode_members, "shots"_a, "first_member"_a, "lift"_a, "predictions"_a.noconvert(),
             "weights"_a.noconvert(), "overlay"_a.none())
        .def("trace", &trace_member, "shot"_a, "member"_a, "overlay"_a.none());
}

}  // namespace harmony
