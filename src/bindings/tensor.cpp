#include <algorithm>
#include <cstring>

#include "bindings/conversion.h"
#include "harmony/tensor/dense.h"
#include "harmony/tensor/evolution.h"

using namespace nanobind::literals;

namespace harmony::tensor {
namespace {

constexpr size_t kMaxBond = 4096;

/// Reads each row of `table` as a struct of int32 fields.
template <class Row>
std::vector<Row> to_structs(const Array<const int32_t, 2>& table) {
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

void sweep_dense(Array<const int32_t, 2> instructions, Array<const double, 1> probabilities, size_t num_detectors,
                 Array<const uint8_t, 2> events, bool side_by_side, Array<double, 2> likelihoods,
                 Array<double, 1> log_scales, nb::handle check) {
    require(num_detectors <= INT32_MAX, "too many detectors");
    const DensePlan plan{num_detectors, to_structs<Instruction>(instructions), to_vector(probabilities)};
    const std::vector<Shot> shots = to_shots(events, num_detectors);
    require_shape(likelihoods, shots.size(), size_t{1} << plan.validate().last);
    require(log_scales.size() == shots.size(), "an output has the wrong shape");
    nb::gil_scoped_release released;
    contract_dense(plan, shots, side_by_side, likelihoods.data(), log_scales.data(), signal_poll(check));
}

void evolve(Array<const double, 1> odds, Array<const uint32_t, 1> first_link, Array<const uint32_t, 1> link_errors,
            Array<const uint32_t, 1> first_factor, Array<const int32_t, 2> factors, Array<const int32_t, 2> terms,
            Array<const double, 1> weights, Array<const uint8_t, 2> events, size_t max_bond, double cutoff,
            double gauge_power, size_t belief_rounds, Array<double, 2> likelihoods, Array<double, 2> reports,
            nb::handle check) {
    const MpsPlan plan{{to_vector(odds), to_vector(first_link), to_vector(link_errors)},
                       to_vector(first_factor),
                       to_structs<Factor>(factors),
                       to_structs<Term>(terms),
                       to_vector(weights)};
    const size_t classes = size_t{1} << plan.validate();
    const std::vector<Shot> shots = to_shots(events, plan.graph.num_detectors());
    require(max_bond >= 1 && max_bond <= kMaxBond, "bond dimension out of range");
    require(cutoff >= 0 && cutoff < 1 && gauge_power >= 0 && gauge_power <= 1, "cutoff or gauge power out of range");
    require_shape(likelihoods, shots.size(), classes);
    require_shape(reports, shots.size(), 2);
    nb::gil_scoped_release released;
    const Poll poll = signal_poll(check);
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
