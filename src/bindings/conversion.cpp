#include "bindings/conversion.h"

#include <nanobind/stl/array.h>

#include <chrono>

namespace harmony {
namespace {

constexpr std::chrono::milliseconds kSignalInterval{100};

}  // namespace

void read(nb::handle source, const char* name, Rows& target) { target = to_rows(source.attr(name)); }

void read(nb::handle source, const char* name, Symptoms& target) {
    const nb::object symptoms = source.attr(name);
    read(symptoms, "detectors", target.detectors);
    read(symptoms, "observables", target.observables);
}

ModelArrays to_model_arrays(nb::handle source) {
    ModelArrays arrays;
    read(source, "num_detectors", arrays.num_detectors);
    read(source, "num_observables", arrays.num_observables);
    read(source, "errors", arrays.errors);
    read(source, "probabilities", arrays.probabilities);
    read(source, "pieces", arrays.pieces);
    read(source, "decompositions", arrays.decompositions);
    read(source, "decomposition_errors", arrays.decomposition_errors);
    read(source, "decomposition_probabilities", arrays.decomposition_probabilities);
    auto is_off = [&](const char* part) { return nb::cast<bool>(source.attr("ablated").attr("__contains__")(part)); };
    arrays.ablation = {is_off("second_pass"),    is_off("lifting"),   is_off("exchange"),
                       is_off("small_clusters"), is_off("synthesis"), is_off("degeneracy")};
    return arrays;
}

Overlay to_overlay(nb::handle source) {
    Overlay overlay;
    if (source.is_none()) return overlay;
    read(source, "mechanisms", overlay.errors);
    read(source, "probabilities", overlay.probabilities);
    return overlay;
}

Effort to_effort(nb::handle source) {
    Effort effort;
    read(source, "price", effort.price);
    read(source, "least_share", effort.least_share);
    read(source, "horizon", effort.horizon);
    read(source, "close_call", effort.close_call);
    read(source, "members", effort.members);
    read(source, "max_work", effort.max_work);
    return effort;
}

Perturbations to_perturbations(nb::handle source) {
    Perturbations perturbations;
    read(source, "seed", perturbations.seed);
    read(source, "alphas", perturbations.alphas);
    return perturbations;
}

Poll signal_poll(nb::handle check) {
    using Clock = std::chrono::steady_clock;
    return [check, last = Clock::now()]() mutable {
        if (Clock::now() - last < kSignalInterval) return;
        const nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        if (check) check();
        last = Clock::now();
    };
}

}  // namespace harmony
