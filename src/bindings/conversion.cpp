#include "bindings/conversion.h"

#include <chrono>

namespace harmony {
namespace {

constexpr std::chrono::milliseconds kSignalInterval{100};

}  // namespace

Rows to_rows(nb::handle ragged) {
    return {to_vector<Index>(ragged.attr("offsets")), to_vector<Index>(ragged.attr("values"))};
}

ErrorTable to_error_table(nb::handle source) {
    ErrorTable table;
    table.num_detectors = nb::cast<Index>(source.attr("num_detectors"));
    table.num_observables = nb::cast<Index>(source.attr("num_observables"));
    table.detectors = to_rows(source.attr("detectors"));
    table.observables = to_rows(source.attr("observables"));
    table.weights = to_vector<double>(source.attr("weights"));
    table.labels = to_vector<Label>(source.attr("labels"));
    table.fingerprints = to_vector<uint64_t>(source.attr("fingerprints"));
    table.check();
    return table;
}

Overlay to_overlay(nb::handle source, size_t num_shots, const ErrorTable& errors) {
    if (source.is_none()) return {};
    Overlay overlay{to_rows(source.attr("mechanisms")), to_vector<double>(source.attr("probabilities"))};
    overlay.check(num_shots, errors.size());
    return overlay;
}

void check_batch(const ErrorTable& errors, const Array<const uint8_t, 2>& shots, const Array<uint8_t, 2>& predictions) {
    require(shots.shape(1) == errors.shot_bytes(), "The shots have the wrong width.");
    require(predictions.shape(0) == shots.shape(0) && predictions.shape(1) == errors.prediction_bytes(),
            "The predictions have the wrong shape.");
}

Poll signal_poll() {
    using Clock = std::chrono::steady_clock;
    return [last = Clock::now()]() mutable {
        if (Clock::now() - last < kSignalInterval) return;
        const nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        last = Clock::now();
    };
}

}  // namespace harmony
