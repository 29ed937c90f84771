// What every file of bindings needs to get between Python and C++.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/overlay.h"
#include "harmony/core/poll.h"
#include "harmony/core/require.h"

namespace harmony {

namespace nb = nanobind;

template <class T, size_t kDimensions>
using Array = nb::ndarray<T, nb::ndim<kDimensions>, nb::c_contig, nb::device::cpu>;

template <class T>
std::vector<T> to_vector(nb::handle object) {
    const auto array = nb::cast<Array<const T, 1>>(object);
    require(array.size() <= INT32_MAX, "An array has more than 2^31 entries.");
    return {array.data(), array.data() + array.size()};
}

/// A NumPy array with its own copy of the values.
template <class T>
nb::object to_numpy(const std::vector<T>& values) {
    return nb::ndarray<nb::numpy, T, nb::ndim<1>>(const_cast<T*>(values.data()), {values.size()}).cast();
}

/// From a `Ragged`. The caller checks it.
Rows to_rows(nb::handle ragged);
/// From the Python `ErrorTable`. The result has been checked.
ErrorTable to_error_table(nb::handle source);
/// From `Batch.overlay`, which may be None. The result has been checked.
Overlay to_overlay(nb::handle source, size_t num_shots, const ErrorTable& errors);

/// Throws unless these are bit-packed shots of the model, and as many bit-packed predictions.
void check_batch(const ErrorTable& errors, const Array<const uint8_t, 2>& shots, const Array<uint8_t, 2>& predictions);

/// Lets Ctrl-C through while the GIL is released.
Poll signal_poll();

}  // namespace harmony
