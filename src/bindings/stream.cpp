#include "harmony/stream/stream.h"

#include <nanobind/stl/shared_ptr.h>

#include <cstring>

#include "bindings/conversion.h"

namespace harmony {
namespace {

/// NumPy packs more than this many sooner.
constexpr Py_ssize_t kMostBools = 4096;

/// From `WindowArrays` in `_decoders/streaming/window.py`.
Window to_window(nb::handle source) {
    Window window;
    read(source, "decoder", window.decoder);
    window.effort = to_effort(source.attr("effort"));
    read(source, "commit", window.effort.commit);
    read(source, "checks", window.checks);
    read(source, "possibility", window.possibility);
    read(source, "visible", window.visible);
    read(source, "flipped_detectors", window.flipped_detectors);
    read(source, "flipped_observables", window.flipped_observables);
    read(source, "heralds", window.heralds);
    read(source, "wait", window.wait);
    return window;
}

void make_schedule(Schedule* self, nb::list windows, nb::handle cycles, nb::handle repeats, Index margin) {
    std::vector<Window> own;
    for (nb::handle window : windows) own.push_back(to_window(window));
    new (self) Schedule(std::move(own), to_rows(cycles), to_vector<int64_t>(repeats), margin);
}

/// From a function that returns None or the `Known` of `_decoders/streaming/window.py`.
Condition to_condition(nb::handle function) {
    if (function.is_none()) return {};
    return [function](Index window, int64_t start, const std::vector<uint8_t>& frames) -> std::optional<Conditioned> {
        const nb::gil_scoped_acquire gil;
        const nb::object source = function(window, start, to_numpy(frames));
        if (source.is_none()) return std::nullopt;
        return Conditioned{to_vector<uint8_t>(source.attr("detectors")), to_vector<uint8_t>(source.attr("observables")),
                           to_overlay(source.attr("overlay")), to_vector<Index>(source.attr("culprits"))};
    };
}

void push(Stream& self, Array<const uint8_t, 2> events, int64_t count, nb::handle function) {
    require(count >= 0 && events.shape(0) == self.shots() && events.shape(1) == (static_cast<size_t>(count) + 7) / 8,
            "The events have the wrong shape.");
    const Condition condition = to_condition(function);
    const nb::gil_scoped_release released;
    self.push(events.data(), count, signal_poll(), condition);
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

}  // namespace

void bind_stream(nb::module_& module) {
    nb::class_<Schedule>(module, "Schedule").def("__init__", &make_schedule);
    nb::class_<Stream>(module, "Stream")
        .def(nb::init<std::shared_ptr<const Schedule>, size_t, bool, bool>())
        .def("push", &push, nb::arg(), nb::arg(), nb::arg().none())
        .def("push_bools", &push_bools)
        .def("errors", [](const Stream& self, size_t shot) { return to_numpy(self.errors().at(shot)); })
        .def_prop_ro("pushed", &Stream::pushed)
        .def_prop_ro("with_confidence", &Stream::with_confidence)
        .def_prop_ro("committed", &Stream::committed)
        .def_prop_ro("results", &Stream::results)
        .def_prop_ro("culprits", [](const Stream& self) { return to_numpy(self.culprits()); });
}

}  // namespace harmony
