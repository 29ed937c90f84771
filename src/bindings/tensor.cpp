#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>
#include <chrono>
#include <cstring>

#include "harmony/tensor/dense.h"
#include "harmony/tensor/evolution.h"

namespace nb = nanobind;
using namespace nb::literals;

namespace harmony::tensor {
namespace {

constexpr size_t kMaxBond = 4096;

template <class T, size_t Dimensions>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

template <class T>
std::vector<T> to_vector(const Array<const T, 1>& array) {
    return std::vector<T>(array.data(), array.data() + array.size());
}

/// Reads each row of `table` as a struct of int32 fields.
template <class Row>
std::vector<Row> to_rows(const Array<const int32_t, 2>& table) {
    require(table.shape(1) * sizeof(int32_t) == sizeof(Row), "a table has the wrong number of columns");
    std::vector<Row> rows(table.shape(0));
    if (!rows.empty()) std::memcpy(rows.data(), table.data(), rows.size() * sizeof(Row));
    return rows;
}

std::vector<Shot> to_shots(const Array<const uint8_t, 2>& events, size_t num_detectors) {
    require(events.shape(1) == (num_detectors + 7) / 8, "events have the wrong width");
    std::vector<Shot> shots;
    for (size_t k = 0; k < events.shape(0); k++) shots.push_back({events.data() + k * events.shape(1)});
    return shots;
}

void require_shape(const Array<double, 2>& array, size_t rows, size_t columns) {
    require(array.shape(0) == rows && array.shape(1) == columns, "an output has the wrong shape");
}

/// Twenty times a second, takes the GIL to run signal handlers and `check`, either of which may raise.
Poll interruptible(nb::handle check) {
    using Clock = std::chrono::steady_clock;
    return [check, last = Clock::now(), calls = 0u]() mutable {
        if (++calls % 8 || Clock::now() - last < std::chrono::milliseconds(50)) return;
        nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals()) throw nb::python_error();
        check();
        last = Clock::now();
    };
}

void sweep_dense(Array<const int32_t, 2> instructions, Array<const double, 1> probabilities, size_t num_detectors,
                 Array<const uint8_t, 2> events, bool side_by_side, Array<double, 2> likelihoods,
                 Array<double, 1> log_scales, nb::handle check) {
    require(num_detectors <= INT32_MAX, "too many detectors");
    const DensePlan plan{num_detectors, to_rows<Instruction>(instructions), to_vector(probabilities)};
    const std::vector<Shot> shots = to_shots(events, num_detectors);
    require_shape(likelihoods, shots.size(), size_t{1} << plan.validate().last);
    require(log_scales.size() == shots.size(), "an output has the wrong shape");
    nb::gil_scoped_release released;
    contract_dense(plan, shots, side_by_side, likelihoods.data(), log_scales.data(), interruptible(check));
}

void evolve(Array<const double, 1> odds, Array<const uint32_t, 1> first_link, Array<const uint32_t, 1> link_errors,
            Array<const uint32_t, 1> first_factor, Array<const int32_t, 2> factors, Array<const int32_t, 2> terms,
            Array<const double, 1> weights, Array<const uint8_t, 2> events, size_t max_bond, double cutoff,
            double gauge_power, size_t belief_rounds, Array<double, 2> likelihoods, Array<double, 2> reports,
            nb::handle check) {
    const MpsPlan plan{{to_vector(odds), to_vector(first_link), to_vector(link_errors)},
                       to_vector(first_factor),
                       to_rows<Factor>(factors),
                       to_rows<Term>(terms),
                       to_vector(weights)};
    const size_t classes = size_t{1} << plan.validate();
    const std::vector<Shot> shots = to_shots(events, plan.graph.num_detectors());
    require(max_bond >= 1 && max_bond <= kMaxBond, "bond dimension out of range");
    require(cutoff >= 0 && cutoff < 1 && gauge_power >= 0 && gauge_power <= 1, "cutoff or gauge power out of range");
    require_shape(likelihoods, shots.size(), classes);
    require_shape(reports, shots.size(), 2);
    nb::gil_scoped_release released;
    const Poll poll = interruptible(check);
    Evolution evolution(plan, {{max_bond, cutoff}, gauge_power, belief_rounds});
    for (size_t k = 0; k < shots.size(); k++) {
        double* row = likelihoods.data() + k * classes;
        std::fill_n(row, classes, 0.0);
        const EvolutionReport report = evolution.run(shots[k], row, poll);
        reports(k, 0) = report.log_scale;
        reports(k, 1) = report.discarded;
    }
}

}  // namespace
}  // namespace harmony::tensor

NB_MODULE(_mps, module) {
    module.def("sweep_dense", &harmony::tensor::sweep_dense, "instructions"_a, "probabilities"_a, "num_detectors"_a,
               "events"_a, "side_by_side"_a, "likelihoods"_a.noconvert(), "log_scales"_a.noconvert(), "check"_a);
    module.def("evolve", &harmony::tensor::evolve, "odds"_a, "first_link"_a, "link_errors"_a, "first_factor"_a,
               "factors"_a, "terms"_a, "weights"_a, "events"_a, "max_bond"_a, "cutoff"_a, "gauge_power"_a,
               "belief_rounds"_a, "likelihoods"_a.noconvert(), "reports"_a.noconvert(), "check"_a);
}
