#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "bindings/conversion.h"
#include "harmony/belief/belief_members.h"
#include "harmony/matching/matching_members.h"
#include "harmony/search/decoder.h"

namespace harmony {
namespace {

using namespace nb::literals;

Batch to_batch(const Decoder& decoder, const Array<const uint8_t, 2>& shots, nb::handle overlay) {
    require(shots.shape(1) == decoder.errors().shot_bytes(), "The shots have the wrong width.");
    return {shots.data(), shots.shape(0), to_overlay(overlay)};
}

Results decode(Decoder& self, Array<const uint8_t, 2> shots, nb::handle overlay, nb::handle effort, bool confidence,
               bool solutions, std::optional<Array<const uint8_t, 2>> classes) {
    const Batch batch = to_batch(self, shots, overlay);
    require(!classes || (classes->shape(0) == batch.size && classes->shape(1) == self.errors().prediction_bytes()),
            "The classes have the wrong shape.");
    const Request request{to_effort(effort), confidence, solutions, classes ? classes->data() : nullptr, signal_poll()};
    const nb::gil_scoped_release released;
    return self.decode(batch, request);
}

Survey survey(Decoder& self, Array<const uint8_t, 2> shots, nb::handle overlay, nb::handle effort) {
    const Batch batch = to_batch(self, shots, overlay);
    const Effort own = to_effort(effort);
    const nb::gil_scoped_release released;
    return self.survey(batch, own, signal_poll());
}

template <class Owner, class T>
auto as_numpy(std::vector<T> Owner::* field) {
    return [field](const Owner& self) { return to_numpy(self.*field); };
}

template <class Get>
auto of_each(Get get) {
    return [get](const Survey& self) {
        std::vector<double> values;
        for (const Ambiguity& each : self.places) values.push_back(get(each));
        return to_numpy(values);
    };
}

}  // namespace

void bind_search(nb::module_& module) {
    nb::enum_<VectorSet>(module, "VectorSet")
        .value("PLAIN", VectorSet::kPlain)
        .value("NEON", VectorSet::kNeon)
        .value("AVX2", VectorSet::kAvx2)
        .value("AVX512", VectorSet::kAvx512);
    module.def("available_vector_sets", &available_vector_sets);

    nb::class_<Results>(module, "Results")
        .def_prop_ro("predictions", as_numpy(&Results::predictions))
        .def_prop_ro("posterior", as_numpy(&Results::posterior))
        .def_prop_ro("members", as_numpy(&Results::members))
        .def_prop_ro("confidence", as_numpy(&Results::confidence))
        .def_prop_ro("failure_probability", as_numpy(&Results::failure_probability))
        .def_prop_ro("observable_confidence", as_numpy(&Results::observable_confidence))
        .def_prop_ro("solution_offsets", [](const Results& self) { return to_numpy(self.solutions.offsets); })
        .def_prop_ro("solution_errors", [](const Results& self) { return to_numpy(self.solutions.values); });

    nb::class_<Survey>(module, "Survey")
        .def_prop_ro("shots", as_numpy(&Survey::shots))
        .def_prop_ro("predictions", as_numpy(&Survey::predictions))
        .def_ro("pieces", &Survey::pieces)
        .def_prop_ro("worth", as_numpy(&Survey::worth))
        .def_prop_ro("places", of_each([](const Ambiguity& each) { return each.place; }))
        .def_prop_ro("shares", of_each([](const Ambiguity& each) { return each.share; }))
        .def_prop_ro("gaps", of_each([](const Ambiguity& each) { return each.signs[kGap]; }))
        .def_prop_ro("seen", of_each([](const Ambiguity& each) { return each.risk.seen; }))
        .def_prop_ro("risks", of_each([](const Ambiguity& each) { return each.risk.total; }))
        .def_prop_ro("signs", [](const Survey& self) {
            std::vector<double> table;
            for (const Ambiguity& each : self.places) table.insert(table.end(), each.signs.begin(), each.signs.end());
            return to_numpy(table);
        });

    nb::class_<Decoder>(module, "Decoder")
        .def_static("by_matching",
                    [](nb::handle model, nb::handle settings) {
                        return new Decoder(matching_members(to_model_arrays(model), to_perturbations(settings)));
                    })
        .def_static("by_beliefs",
                    [](nb::handle model, nb::handle settings, nb::handle sectors, nb::handle order, VectorSet vectors) {
                        const BeliefLayout layout{to_vector<Index>(sectors), to_vector<Index>(order), vectors};
                        return new Decoder(belief_members(to_model_arrays(model), layout, to_perturbations(settings)));
                    })
        .def("decode", &decode, "shots"_a, "overlay"_a.none(), "effort"_a, "confidence"_a = false,
             "solutions"_a = false, "classes"_a = nb::none())
        .def("survey", &survey, "shots"_a, "overlay"_a.none(), "effort"_a)
        .def_prop_ro("typical_weight", &Decoder::typical_weight);
}

}  // namespace harmony
