// The Python face of the native code. `_native.pyi` describes it.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <stdexcept>

#include "matching/native/ensemble.h"
#include "search/native/gated.h"

namespace nb = nanobind;
using namespace harmony;
using namespace nb::literals;

namespace {

template <class T, size_t kDimensions>
using Array = nb::ndarray<T, nb::ndim<kDimensions>, nb::c_contig, nb::device::cpu>;

template <class T>
std::vector<T> to_vector(nb::handle object) {
    const auto array = nb::cast<Array<const T, 1>>(object);
    if (array.size() > INT32_MAX) throw std::invalid_argument("An array has more than 2^31 entries.");
    return {array.data(), array.data() + array.size()};
}

Rows to_rows(nb::handle ragged) {
    return {to_vector<Index>(ragged.attr("offsets")), to_vector<Index>(ragged.attr("values"))};
}

ModelArrays to_model_arrays(nb::handle source) {
    ModelArrays arrays;
    arrays.num_detectors = nb::cast<Index>(source.attr("num_detectors"));
    arrays.num_observables = nb::cast<Index>(source.attr("num_observables"));
    arrays.edge_detectors = to_rows(source.attr("edge_detectors"));
    arrays.edge_observables = to_rows(source.attr("edge_observables"));
    arrays.edge_labels = to_vector<Label>(source.attr("edge_labels"));
    arrays.edge_errors = to_vector<Index>(source.attr("edge_errors"));
    arrays.implied = to_rows(source.attr("implied"));
    arrays.implied_weights = to_vector<double>(source.attr("implied_weights"));
    arrays.decompositions = to_rows(source.attr("decompositions"));
    arrays.decomposition_errors = to_vector<Index>(source.attr("decomposition_errors"));
    arrays.error_detectors = to_rows(source.attr("error_detectors"));
    arrays.error_observables = to_rows(source.attr("error_observables"));
    arrays.error_weights = to_vector<double>(source.attr("error_weights"));
    arrays.error_labels = to_vector<Label>(source.attr("error_labels"));
    arrays.error_fingerprints = to_vector<uint64_t>(source.attr("error_fingerprints"));
    arrays.roles = to_vector<Index>(source.attr("roles"));
    return arrays;
}

Priors to_priors(const Model& model, nb::handle source) {
    const nb::object shifts = source.attr("shifts");
    return Priors(model.graph, to_vector<double>(source.attr("first")), to_vector<double>(source.attr("second")),
                  {to_vector<double>(shifts[0]), to_vector<double>(shifts[1]), to_vector<double>(shifts[2])},
                  nb::cast<uint64_t>(source.attr("seed")));
}

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

Effort to_effort(nb::handle source) {
    const Effort effort{nb::cast<double>(source.attr("gate")), nb::cast<double>(source.attr("member_gap")),
                        nb::cast<double>(source.attr("patience")), nb::cast<Index>(source.attr("min_members")),
                        nb::cast<Index>(source.attr("max_members"))};
    require(effort.gate > 0 && effort.member_gap >= 0 && effort.patience > 0, "The effort is out of range.");
    return effort;
}

/// Lets Ctrl-C through while the GIL is released.
Poll signal_poll() {
    using Clock = std::chrono::steady_clock;
    return [last = Clock::now()]() mutable {
        if (Clock::now() - last < std::chrono::milliseconds(100)) return;
        const nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        last = Clock::now();
    };
}

void decode_members(Ensemble& self, Array<const uint8_t, 2> shots, Index first_member, Lift lift,
                    Array<uint8_t, 3> predictions, Array<double, 2> weights) {
    const size_t count = shots.shape(0), members = predictions.shape(1);
    require(shots.shape(1) == self.model.shot_bytes(), "The shots have the wrong width.");
    require(predictions.shape(0) == count && predictions.shape(2) == self.model.prediction_bytes(),
            "The predictions have the wrong shape.");
    require(weights.shape(0) == count && weights.shape(1) == members, "The weights have the wrong shape.");
    require(first_member >= kOnePass && first_member < (1 << 30) && members < (1 << 30), "There is no such member.");
    const nb::gil_scoped_release released;
    self.decode(shots.data(), count, first_member, static_cast<Index>(members), lift, predictions.data(),
                weights.data(), signal_poll());
}

auto trace_member(Ensemble& self, Array<const uint8_t, 1> shot, Index member) {
    require(shot.size() == self.model.shot_bytes(), "The shot has the wrong width.");
    require(member >= kOnePass, "There is no such member.");
    const nb::gil_scoped_release released;
    Trace trace = self.trace(shot.data(), member);
    return std::make_tuple(std::move(trace.first_edges), std::move(trace.edges), std::move(trace.errors));
}

/// Runs `Gated::decode` or `Gated::score`, and returns the posterior and the number of members of each shot.
template <auto kMethod>
auto run_gated(Gated& self, Array<const uint8_t, 2> shots, nb::handle effort_object, Array<uint8_t, 2> predictions) {
    const size_t count = shots.shape(0);
    require(shots.shape(1) == self.model().shot_bytes(), "The shots have the wrong width.");
    require(predictions.shape(0) == count && predictions.shape(1) == self.model().prediction_bytes(),
            "The predictions have the wrong shape.");
    const Effort effort = to_effort(effort_object);
    std::vector<Verdict> verdicts(count);
    std::vector<double> table;
    {
        const nb::gil_scoped_release released;
        (self.*kMethod)(shots.data(), count, effort, predictions.data(), verdicts.data(), signal_poll());
        for (const Verdict& verdict : verdicts)
            table.insert(table.end(), {verdict.posterior, static_cast<double>(verdict.members)});
    }
    return nb::ndarray<nb::numpy, double, nb::ndim<2>>(table.data(), {count, 2}).cast();
}

auto gated_solutions(Gated& self, Array<const uint8_t, 1> shot, nb::handle effort_object) {
    require(shot.size() == self.model().shot_bytes(), "The shot has the wrong width.");
    const Effort effort = to_effort(effort_object);
    const nb::gil_scoped_release released;
    return self.solutions(shot.data(), effort, signal_poll());
}

}  // namespace

NB_MODULE(_native, module) {
    // Decoders that are alive when the interpreter exits are no leak to warn users about.
    nb::set_leak_warnings(false);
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
             "weights"_a.noconvert())
        .def("trace", &trace_member, "shot"_a, "member"_a);

    nb::class_<Gated>(module, "Gated")
        .def(
            "__init__",
            [](Gated* self, const Model& model, nb::handle base, nb::handle members) {
                new (self) Gated(model, to_priors(model, base), to_priors(model, members));
            },
            "model"_a, "base"_a, "members"_a, nb::keep_alive<1, 2>())
        .def("decode", &run_gated<&Gated::decode>, "shots"_a, "effort"_a, "predictions"_a.noconvert())
        .def("score", &run_gated<&Gated::score>, "shots"_a, "effort"_a, "predictions"_a)
        .def("solutions", &gated_solutions, "shot"_a, "effort"_a);
}
