// What every file of bindings needs to get between Python and C++.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <cstdint>
#include <vector>

#include "harmony/core/model.h"
#include "harmony/core/overlay.h"
#include "harmony/core/perturbations.h"
#include "harmony/core/poll.h"
#include "harmony/core/require.h"
#include "harmony/search/effort.h"

namespace harmony {

namespace nb = nanobind;

template <class T, size_t kDimensions>
using Array = nb::ndarray<T, nb::ndim<kDimensions>, nb::c_contig, nb::device::cpu>;

template <class T>
std::vector<T> to_vector(const Array<const T, 1>& array) {
    require(array.size() <= INT32_MAX, "An array has more than 2^31 entries.");
    return {array.data(), array.data() + array.size()};
}
template <class T>
std::vector<T> to_vector(nb::handle object) {
    return to_vector<T>(nb::cast<Array<const T, 1>>(object));
}

/// A NumPy array with its own copy of the values.
template <class T>
nb::object to_numpy(const std::vector<T>& values) {
    return nb::ndarray<nb::numpy, T, nb::ndim<1>>(const_cast<T*>(values.data()), {values.size()}).cast();
}

/// From a `Ragged`. The caller checks it.
inline Rows to_rows(nb::handle ragged) {
    return {to_vector<Index>(ragged.attr("offsets")), to_vector<Index>(ragged.attr("values"))};
}

/// Reads an attribute.
template <class T>
void read(nb::handle source, const char* name, T& target) {
    target = nb::cast<T>(source.attr(name));
}
template <class T>
void read(nb::handle source, const char* name, std::vector<T>& target) {
    target = to_vector<T>(source.attr(name));
}
void read(nb::handle source, const char* name, Rows& target);
void read(nb::handle source, const char* name, Symptoms& target);

/// From the Python classes of the same names. The library checks what they hold.
ModelArrays to_model_arrays(nb::handle source);
Effort to_effort(nb::handle source);
/// `source` may be None.
Overlay to_overlay(nb::handle source);
/// From `Settings`.
Perturbations to_perturbations(nb::handle source);

/// Lets Ctrl-C through while the GIL is released. It also calls `check`, if given, which may raise.
Poll signal_poll(nb::handle check = {});

}  // namespace harmony
