#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "bindings/conversion.h"
#include "harmony/belief/decoder.h"

namespace harmony {
namespace {

using namespace nb::literals;

template <class T>
void read(nb::handle source, const char* name, T& target) {
    target = nb::cast<T>(source.attr(name));
}
template <class T>
void read(nb::handle source, const char* name, std::vector<T>& target) {
    target = to_vector<T>(source.attr(name));
}
void read(nb::handle source, const char* name, Rows& target) { target = to_rows(source.attr(name)); }

HypergraphArrays to_arrays(nb::handle source) {
    HypergraphArrays arrays;
    arrays.errors = to_error_table(source.attr("errors"));
    PieceGraph& graph = arrays.graph;
    read(source, "first_place", graph.first_detector);
    read(source, "first_piece", graph.first_piece);
    read(source, "piece_places", graph.detectors);
    read(source, "piece_labels", graph.labels);
    read(source, "alone_errors", graph.alone_errors);
    read(source, "pairs", graph.pairs);
    read(source, "pair_errors", graph.pair_errors);
    for (Index piece = 0; piece < graph.detectors.size(); piece++) graph.model_pieces.push_back(piece);
    read(source, "places", arrays.places);
    read(source, "neighbours", arrays.neighbours);
    read(source, "reach", arrays.reach);
    read(source, "region_size", arrays.region_size);
    read(source, "warming", arrays.warming);
    read(source, "error_factors", arrays.error_factors);
    read(source, "piece_shifts", arrays.piece_shifts);
    read(source, "seed", arrays.seed);
    return arrays;
}

HypergraphEffort to_effort(nb::handle source) {
    constexpr Index kMostMembers = 1 << 20;
    HypergraphEffort effort;
    read(source, "iterations", effort.iterations);
    read(source, "sweeps", effort.sweeps);
    read(source, "first_power", effort.first_power);
    read(source, "first_depth", effort.first_depth);
    read(source, "gate", effort.gate);
    read(source, "surprise", effort.surprise);
    read(source, "lowest_power", effort.lowest_power);
    read(source, "pool_margin", effort.pooling.margin);
    read(source, "pool_states", effort.pooling.max_states);
    read(source, "depth", effort.depth);
    read(source, "rival_margin", effort.rival_margin);
    read(source, "short_cycle_margin", effort.short_cycle_margin);
    read(source, "min_members", effort.min_members);
    read(source, "max_members", effort.max_members);
    read(source, "patience", effort.patience);
    auto is_power = [](float power) { return 0 < power && power <= 1; };
    require(effort.iterations > 0 && effort.sweeps > 0 && is_power(effort.first_power) &&
                is_power(effort.lowest_power) && effort.patience > 0 && effort.min_members <= effort.max_members &&
                effort.max_members <= kMostMembers,
            "The effort is out of range.");
    return effort;
}

void decode(HypergraphDecoder& self, Array<const uint8_t, 2> shots, nb::handle overlay, nb::handle effort_object,
            Array<uint8_t, 2> predictions, bool predictions_are_given, Array<Index, 1> members_run,
            std::optional<Array<double, 1>> confidence, std::optional<Array<double, 2>> observable_confidence) {
    const ErrorTable& errors = self.model.errors;
    const size_t size = shots.shape(0);
    check_batch(errors, shots, predictions);
    require(members_run.size() == size, "The counts of members have the wrong shape.");
    require(confidence.has_value() == observable_confidence.has_value(), "Confidences come together.");
    require(!confidence || (confidence->size() == size && observable_confidence->shape(0) == size &&
                            observable_confidence->shape(1) == static_cast<size_t>(errors.num_observables)),
            "The confidences have the wrong shape.");
    const HypergraphBatch batch{shots.data(),
                                size,
                                to_overlay(overlay, size, errors),
                                predictions.data(),
                                predictions_are_given,
                                members_run.data(),
                                confidence ? confidence->data() : nullptr,
                                confidence ? observable_confidence->data() : nullptr};
    const HypergraphEffort effort = to_effort(effort_object);
    const nb::gil_scoped_release released;
    self.decode(batch, effort, signal_poll());
}

std::vector<Index> solution(HypergraphDecoder& self, Array<const uint8_t, 1> shot, nb::handle overlay_object,
                            nb::handle effort_object) {
    require(shot.size() == self.model.errors.shot_bytes(), "The shot has the wrong width.");
    const Overlay overlay = to_overlay(overlay_object, 1, self.model.errors);
    const HypergraphEffort effort = to_effort(effort_object);
    const nb::gil_scoped_release released;
    return self.solution({shot.data(), overlay[0]}, effort, signal_poll());
}

}  // namespace

void bind_hypergraph(nb::module_& module) {
    module.attr("NUM_PERTURBATIONS") = kNumPerturbations + kLanes;
    module.def("can_use_avx2", &can_use_avx2);
    nb::class_<HypergraphDecoder>(module, "Hypergraph")
        .def(
            "__init__",
            [](HypergraphDecoder* self, nb::handle arrays, bool use_avx2) {
                new (self) HypergraphDecoder(to_arrays(arrays), use_avx2);
            },
            "arrays"_a, "use_avx2"_a)
        .def("decode", &decode, "shots"_a, "overlay"_a.none(), "effort"_a, "predictions"_a.noconvert(),
             "predictions_are_given"_a, "members_run"_a.noconvert(), "confidence"_a.noconvert().none(),
             "observable_confidence"_a.noconvert().none())
        .def("solution", &solution, "shot"_a, "overlay"_a.none(), "effort"_a);
}

}  // namespace harmony
