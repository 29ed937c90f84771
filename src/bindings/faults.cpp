#include "bindings/conversion.h"
#include "harmony/core/bits.h"
#include "harmony/faults/chains.h"

using namespace nanobind::literals;

namespace harmony::faults {
namespace {

/// Not for two threads at once.
struct Process {
    explicit Process(Noise given) : noise(std::move(given)) {}

    Noise noise;
    Regrouper regrouper{noise};
};

Rows to_lists(const Process& process, nb::handle ragged) {
    Rows lists = to_rows(ragged);
    lists.check(process.noise.size(), "lists of faults");
    return lists;
}

nb::tuple from_lists(const Rows& lists) { return nb::make_tuple(to_numpy(lists.offsets), to_numpy(lists.values)); }

void add_list(Rows& lists, const FaultList& list) {
    require(lists.values.size() + list.size() <= INT32_MAX, "The lists hold more than 2^31 faults.");
    lists.add_row(row_of(list));
}

template <class T>
nb::object to_matrix(const std::vector<T>& values, size_t rows, size_t columns) {
    static T nothing;  // NumPy wants an address even for an empty array.
    T* data = values.empty() ? &nothing : const_cast<T*>(values.data());
    return nb::ndarray<nb::numpy, T, nb::ndim<2>>(data, {rows, columns}).cast();
}

nb::tuple from_shots(const Noise& noise, const Shots& shots) {
    return nb::make_tuple(to_matrix(shots.events, shots.count, packed_bytes(noise.num_detectors())),
                          to_matrix(shots.flips, shots.count, packed_bytes(noise.num_observables())));
}

nb::tuple add_noise(const Process& process, nb::handle ragged, double scale, uint64_t seed) {
    const Rows given = to_lists(process, ragged);
    Random random(seed);
    Rows lists;
    FaultList list;
    for (Index k = 0; k < given.size(); k++) {
        list.clear();
        for (const Index fault : given[k]) process.noise.insert(list, fault, random);
        process.noise.add_draw(list, 0, process.noise.size(), scale, random);
        add_list(lists, list);
    }
    return from_lists(lists);
}

nb::tuple shots_of(const Process& process, nb::handle ragged) {
    const Rows lists = to_lists(process, ragged);
    Shots shots;
    shots.events.reserve(static_cast<size_t>(lists.size()) * packed_bytes(process.noise.num_detectors()));
    FaultList acting;
    for (Index k = 0; k < lists.size(); k++) {
        process.noise.select_acting(lists[k], acting);
        shots.add(process.noise, acting);
    }
    return from_shots(process.noise, shots);
}

std::vector<Step> to_steps(nb::handle scales, nb::handle moves, nb::handle strengths, int regroupings) {
    const auto scale_of = to_vector<double>(scales), strength_of = to_vector<double>(strengths);
    const auto move_of = to_vector<uint8_t>(moves);
    require(move_of.size() == scale_of.size() && strength_of.size() == kNumMoves, "The steps are inconsistent.");
    std::vector<Step> steps;
    for (size_t k = 0; k < move_of.size(); k++) {
        require(move_of[k] < kNumMoves, "There is no such move.");
        const double strength = strength_of[move_of[k]];
        require(strength >= 0 && strength <= 1, "A move's strength must be from 0 to 1.");
        steps.push_back({scale_of[k], static_cast<Move>(move_of[k]), strength, regroupings});
    }
    return steps;
}

nb::tuple run(Process& process, nb::handle ragged, nb::handle seeds, nb::handle scales, nb::handle moves,
              nb::handle strengths, int regroupings, nb::callable fails) {
    const Rows given = to_lists(process, ragged);
    const auto seed_of = to_vector<uint64_t>(seeds);
    require(seed_of.size() == static_cast<size_t>(given.size()), "Each chain needs a seed.");
    std::vector<Chain> chains;
    for (Index k = 0; k < given.size(); k++) chains.push_back({{given[k].begin(), given[k].end()}, Random(seed_of[k])});

    const Judge judge = [&](const Shots& shots) {
        return to_vector<uint8_t>(fails(*from_shots(process.noise, shots)));
    };
    run_chains(process.noise, process.regrouper, to_steps(scales, moves, strengths, regroupings), judge, chains);

    Rows lists;
    std::vector<int64_t> counts;
    for (const Chain& chain : chains) {
        add_list(lists, chain.list);
        counts.push_back(chain.summed_lengths);
        counts.insert(counts.end(), chain.decoded, chain.decoded + kNumMoves);
        counts.insert(counts.end(), chain.rejected, chain.rejected + kNumMoves);
    }
    return nb::make_tuple(from_lists(lists), to_matrix(counts, chains.size(), 1 + 2 * kNumMoves));
}

}  // namespace

NB_MODULE(_faults, module) {
    nb::class_<Process>(module, "Process")
        .def(
            "__init__",
            [](Process* self, nb::handle means, nb::handle detectors, nb::handle observables, nb::handle channels,
               Index num_detectors, Index num_observables) {
                new (self) Process(Noise(to_vector<double>(means), to_rows(detectors), to_rows(observables),
                                         to_vector<Index>(channels), num_detectors, num_observables));
            },
            "means"_a, "detectors"_a, "observables"_a, "channels"_a, "num_detectors"_a, "num_observables"_a)
        .def("add_noise", &add_noise, "lists"_a, "scale"_a, "seed"_a)
        .def("shots", &shots_of, "lists"_a)
        .def("run_chains", &run, "lists"_a, "seeds"_a, "scales"_a, "moves"_a, "strengths"_a, "regroupings"_a,
             "fails"_a);
}

}  // namespace harmony::faults
