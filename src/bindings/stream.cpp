#include "harmony/stream/stream.h"

#include <nanobind/stl/shared_ptr.h>

#include <cstring>

#include "bindings/conversion.h"

namespace harmony {
namespace {

/// NumPy packs more than this many sooner.
constexpr Py_ssize_t kMostBools = 4096;

/// From `Window` in `_decoders/streaming/window.py`.
Window to_window(nb::handle source) {
    Window window;
    read(source, "decoder", window.decoder);
    read(source, "probabilities", window.probabilities);
    window.effort = to_effort(source.attr("effort"));
    read(source, "commit", window.effort.commit);
    read(source, "checks", window.checks);
    read(source, "is_binding", window.is_binding);
    read(source, "flipped_detectors", window.flipped_detectors);
    read(source, "flipped_observables", window.flipped_observables);
    const nb::object heralds = source.attr("heralds");
    read(heralds, "detectors", window.heralds);
    read(heralds, "errors", window.heralded_errors);
    read(heralds, "gains", window.herald_gains);
    read(heralds, "flips", window.herald_flips);
    return window;
}

void make_schedule(Schedule* self, nb::list windows, nb::handle cycles, nb::handle repeats) {
    std::vector<Window> own;
    for (nb::handle window : windows) own.push_back(to_window(window));
    new (self) Schedule(std::move(own), to_rows(cycles), to_vector<int64_t>(repeats));
}

void push(Stream& self, Array<const uint8_t, 2> events, int64_t count) {
    require(count >= 0 && events.shape(0) == self.shots() && events.shape(1) == (static_cast<size_t>(count) + 7) / 8,
            "The events have the wrong shape.");
    const nb::gil_scoped_release released;
    self.push(events.data(), count, signal_poll());
}

/// A round takes about a microsecond to decode, and packing it in Python several. So this reads an array of bool as it
/// is. For anything else, or anything wrong, it does nothing and returns 0. Otherwise it returns the detectors taken.
int64_t push_bools(Stream& self, nb::handle events) {
    Py_buffer view;
    if (PyObject_GetBuffer(events.ptr(), &view, PyBUF_RECORDS_RO) != 0) {
        PyErr_Clear();
        return 0;
    }
    const std::unique_ptr<Py_buffer, void (*)(Py_buffer*)> release(&view, PyBuffer_Release);
    if (view.ndim != 2 || !view.format || std::strcmp(view.format, "?") != 0 || !view.strides ||
        static_cast<size_t>(view.shape[0]) != self.shots() || view.shape[1] > self.remaining() ||
        view.len > kMostBools || view.len == 0) {
        return 0;
    }
    const auto count = static_cast<Index>(view.shape[1]);
    std::vector<uint8_t> packed(self.shots() * packed_bytes(count));
    for (Py_ssize_t shot = 0; shot < view.shape[0]; shot++) {
        const char* const row = static_cast<const char*>(view.buf) + shot * view.strides[0];
        for (Index k = 0; k < count; k++) {
            if (row[k * view.strides[1]]) flip_bit(&packed[static_cast<size_t>(shot) * packed_bytes(count)], k);
        }
    }
    const nb::gil_scoped_release released;
    self.push(packed.data(), count, signal_poll());
    return count;
}

/// `gains` and `is_flipped` have a row for each error.
void reweigh(Stream& self, Array<const int64_t, 1> firsts, nb::handle effects, Array<const double, 2> gains,
             Array<const uint8_t, 2> is_flipped) {
    const Symptoms own{to_rows(effects.attr("detectors")), to_rows(effects.attr("observables"))};
    own.check(INT32_MAX, INT32_MAX, "reweighed errors");
    const size_t count = firsts.size(), shots = self.shots();
    require(static_cast<size_t>(own.size()) == count && gains.shape(0) == count && is_flipped.shape(0) == count &&
                gains.shape(1) == shots && is_flipped.shape(1) == shots,
            "The reweighed errors have the wrong shape.");
    for (Index k = 0; k < own.size(); k++) {
        self.reweigh({firsts(k),
                      {own.detectors[k].begin(), own.detectors[k].end()},
                      {own.observables[k].begin(), own.observables[k].end()},
                      {gains.data() + k * shots, gains.data() + (k + 1) * shots},
                      {is_flipped.data() + k * shots, is_flipped.data() + (k + 1) * shots}});
    }
}

}  // namespace

void bind_stream(nb::module_& module) {
    nb::class_<Schedule>(module, "Schedule").def("__init__", &make_schedule);
    nb::class_<Stream>(module, "Stream")
        .def(nb::init<std::shared_ptr<const Schedule>, size_t, bool>())
        .def("push", &push)
        .def("push_bools", &push_bools)
        .def("reweigh", &reweigh)
        .def_prop_ro("committed", &Stream::committed)
        .def_prop_ro("results", &Stream::results)
        .def_prop_ro("culprits", [](const Stream& self) { return to_numpy(self.culprits()); });
}

}  // namespace harmony
