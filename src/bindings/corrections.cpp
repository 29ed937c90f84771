#include <nanobind/stl/pair.h>

#include "bindings/conversion.h"
#include "harmony/core/corrector.h"
#include "harmony/core/herald_reader.h"
#include "harmony/core/parity_checks.h"

namespace harmony {
namespace {

using namespace nb::literals;

WrittenArrays to_written_arrays(nb::handle source) {
    WrittenArrays arrays;
    read(source, "num_detectors", arrays.num_detectors);
    read(source, "num_observables", arrays.num_observables);
    read(source, "errors", arrays.errors);
    read(source, "probabilities", arrays.probabilities);
    read(source, "of_mechanism", arrays.of_mechanism);
    const nb::object heralds = source.attr("heralds");
    if (heralds.is_none()) return arrays;
    read(heralds, "detectors", arrays.heralds.detectors);
    read(heralds, "offsets", arrays.heralds.offsets);
    read(heralds, "errors", arrays.heralds.errors);
    read(heralds, "outcomes", arrays.heralds.outcomes);
    read(heralds, "silent_strengths", arrays.heralds.silent_strengths);
    read(heralds, "fired_strengths", arrays.heralds.fired_strengths);
    read(heralds, "fixed_outcomes", arrays.heralds.fixed_outcomes);
    return arrays;
}

auto correct(Corrector& self, Array<const uint8_t, 2> events, Array<const uint8_t, 2> predictions,
             nb::handle mechanisms, nb::handle outcomes, nb::handle given) {
    SolvedShots shots{events.shape(0), events.data(), predictions.data(), to_rows(mechanisms)};
    require(events.shape(1) == packed_bytes(self.model.num_detectors), "The shots have the wrong width.");
    require(predictions.shape(0) == shots.size && predictions.shape(1) == packed_bytes(self.model.num_observables),
            "The predictions have the wrong shape.");
    if (!outcomes.is_none()) shots.outcomes = to_rows(outcomes);
    Array<const double, 2> probabilities;
    if (!given.is_none()) {
        read(given, "errors", shots.named);
        read(given, "probabilities", probabilities);
        require(probabilities.shape(0) == shots.size && probabilities.shape(1) == shots.named.size(),
                "The probabilities have the wrong shape.");
        shots.probabilities = probabilities.data();
    }
    Rows found;
    {
        const nb::gil_scoped_release released;
        found = self.correct(shots, signal_poll());
    }
    return std::make_pair(to_numpy(found.offsets), to_numpy<int64_t>({found.values.begin(), found.values.end()}));
}

void make_herald_reader(HeraldReader* self, nb::handle source) {
    HeraldTable table;
    read(source, "num_detectors", table.num_detectors);
    read(source, "num_observables", table.num_observables);
    read(source, "detectors", table.detectors);
    read(source, "errors", table.errors);
    read(source, "gains", table.gains);
    read(source, "flips", table.flips);
    read(source, "strengths", table.strengths);
    new (self) HeraldReader(std::move(table));
}

nb::tuple read_heralds(const HeraldReader& self, Array<uint8_t, 2> events, Array<uint8_t, 2> observables) {
    require(events.shape(1) == packed_bytes(self.table.num_detectors) && observables.shape(0) == events.shape(0) &&
                observables.shape(1) == packed_bytes(self.table.num_observables),
            "The shots have the wrong shape.");
    std::vector<double> sums;
    const auto [overlay, gains, flippers] =
        self.read(events.shape(0), events.data(), events.data(), observables.data(), sums);
    return nb::make_tuple(to_numpy(overlay.errors.offsets), to_numpy(overlay.errors.values),
                          to_numpy(overlay.probabilities), to_numpy(gains), to_numpy(flippers.offsets),
                          to_numpy(flippers.values));
}

nb::object first_violations(const ParityChecks& self, Array<const uint8_t, 2> shots) {
    require(shots.shape(1) == self.shot_bytes(), "The shots have the wrong width.");
    const std::vector<Index> culprits = self.first_violations(shots.data(), shots.shape(0));
    const bool all_possible = std::all_of(culprits.begin(), culprits.end(), [](Index each) { return each == kNone; });
    return all_possible ? nb::none() : to_numpy(culprits);
}

}  // namespace

void bind_corrections(nb::module_& module) {
    nb::class_<Corrector>(module, "Corrector")
        .def("__init__", [](Corrector* self, nb::handle model) { new (self) Corrector(to_written_arrays(model)); })
        .def("correct", &correct, "events"_a, "predictions"_a, "mechanisms"_a, "outcomes"_a.none(), "given"_a.none());

    nb::class_<HeraldReader>(module, "HeraldReader").def("__init__", &make_herald_reader).def("read", &read_heralds);

    nb::class_<ParityChecks>(module, "ParityChecks")
        .def("__init__",
             [](ParityChecks* self, Index num_detectors, nb::handle flipped, nb::handle checks, nb::handle fixed) {
                 new (self)
                     ParityChecks(num_detectors, to_vector<uint8_t>(flipped), to_rows(checks), to_vector<Index>(fixed));
             })
        .def("first_violations", &first_violations);
}

}  // namespace harmony
