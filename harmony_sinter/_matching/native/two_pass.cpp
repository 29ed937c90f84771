#include "two_pass.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace harmony {
namespace {

/// The position of the lowest set bit, by de Bruijn multiplication. Compilers turn it into one instruction.
int lowest_bit(uint64_t word) {
    constexpr uint64_t kSequence = 0x03F79D71B4CB0A89;
    static constexpr auto kPositions = [] {
        std::array<uint8_t, 64> table{};
        for (uint8_t bit = 0; bit < 64; bit++) table[(kSequence << bit) >> 58] = bit;
        return table;
    }();
    return kPositions[((word & (0 - word)) * kSequence) >> 58];
}

uint32_t random_key(uint64_t value) { return std::max(1u, static_cast<uint32_t>(scramble(value))); }

}  // namespace

void Syndrome::clear() {
    for (auto& part : events) part.clear();
}

void Syndrome::read(const Model& model, const uint8_t* packed) {
    clear();
    const size_t size = model.shot_bytes();
    for (size_t start = 0; start < size; start += 8) {
        uint8_t bytes[8] = {};
        if (start + 8 <= size) {
            std::memcpy(bytes, packed + start, 8);
        } else {
            std::copy(packed + start, packed + size, bytes);
        }
        uint64_t word = 0;
        for (int k = 0; k < 8; k++) word |= static_cast<uint64_t>(bytes[k]) << (8 * k);
        for (; word != 0; word &= word - 1) {
            const Index node = static_cast<Index>(8 * start) + lowest_bit(word);
            if (node < model.num_detectors) events[model.roles[node]].push_back(node);
        }
    }
}

Priors::Priors(const Graph& graph, const std::vector<double>& first_nats, const std::vector<double>& second_nats,
               const std::array<std::vector<double>, 3>& shift_nats, uint64_t user_seed)
    : first(graph.arc_weights(first_nats)), second(graph.arc_weights(second_nats)), seed(scramble(user_seed)) {
    for (size_t stage = 0; stage < shifts.size(); stage++) {
        if (shift_nats[stage].size() != 1 << kShiftBits || shift_nats[stage][0] != 0) {
            throw std::invalid_argument("A table of shifts has 1024 entries and starts with zero.");
        }
        for (double shift : shift_nats[stage]) shifts[stage].push_back(quantize(shift));
    }
    for (Index edge : graph.edge_of_arc) arc_keys.push_back(random_key(seed + static_cast<uint64_t>(edge)));
}

Perturbation Priors::perturbation(Index member, int stage) const {
    return {shifts[stage].data(), random_key(scramble(seed) + 3 * static_cast<uint64_t>(member) + stage) | 1};
}

TwoPassMatcher::TwoPassMatcher(const Model& model, const Priors& priors)
    : model_(model), priors_(priors), matcher_(model.graph), weights_(priors.second), keys_(priors.arc_keys) {}

const std::vector<Index>& TwoPassMatcher::solve(const Syndrome& syndrome, Index member, bool whole) {
    restore();
    first_edges_.clear();
    edges_.clear();
    if (member == kOnePass) {
        for (int role = 0; role < kNumRoles; role++) {
            if (whole || (role & kCarriesObservable)) {
                matcher_.solve(syndrome.events[role], PlainWeights{priors_.first.data()}, edges_);
            }
        }
    } else if (member == kCorrelated) {
        run<false>(syndrome, whole, PlainWeights{priors_.first.data()}, PlainWeights{weights_.data()}, {});
    } else {
        run<true>(syndrome, whole,
                  PerturbedWeights{priors_.first.data(), priors_.arc_keys.data(), priors_.perturbation(member, 0)},
                  PerturbedWeights{weights_.data(), keys_.data(), priors_.perturbation(member, 1)},
                  priors_.perturbation(member, 2));
    }
    return edges_;
}

// Roles are matched one at a time, so that leaving some out cannot change how ties fall in the others.
template <bool kPerturbed, class Weights>
void TwoPassMatcher::run(const Syndrome& syndrome, bool whole, Weights first, Weights second, Perturbation implied) {
    if (!whole && syndrome.events[kCarriesObservable].empty() && syndrome.events[kNumRoles - 1].empty()) return;
    for (int role = 0; role < kNumRoles; role++) {
        if (!syndrome.events[role].empty() && (whole || (role & kReweightsCarrier))) {
            matcher_.solve(syndrome.events[role], first, first_edges_);
        }
    }
    reweight<kPerturbed>(0, implied);
    for (int role = 0; role < kNumRoles; role++) {
        if (!syndrome.events[role].empty() && (whole || (role & kCarriesObservable))) {
            matcher_.solve(syndrome.events[role], second, edges_);
        }
    }
}

// Unperturbed, an edge keeps the lightest of its own and its implied weights. A member's edge drops its own.
template <bool kPerturbed>
void TwoPassMatcher::reweight(size_t begin, Perturbation perturbation) {
    for (size_t k = begin; k < first_edges_.size(); k++) {
        const Index given = first_edges_[k];
        for (Index entry = model_.implied.offsets[given]; entry < model_.implied.offsets[given + 1]; entry++) {
            const Index edge = model_.implied.values[entry];
            const Index* arcs = model_.graph.edges[edge].arcs;
            Weight weight = model_.implied_units[entry];
            if constexpr (kPerturbed) {
                weight = perturbation.apply(weight, random_key(static_cast<uint64_t>(entry) - priors_.seed));
                weight = std::min(weight, keys_[arcs[0]] == 0 ? weights_[arcs[0]] : INT32_MAX);
                keys_[arcs[0]] = keys_[arcs[1]] = 0;
            } else {
                weight = std::clamp(weight, 0, weights_[arcs[0]]);
            }
            weights_[arcs[0]] = weights_[arcs[1]] = weight;
            reweighted_.push_back(edge);
        }
    }
}

void TwoPassMatcher::restore() {
    for (Index edge : reweighted_) {
        const Index* arcs = model_.graph.edges[edge].arcs;
        weights_[arcs[0]] = weights_[arcs[1]] = priors_.second[arcs[0]];
        keys_[arcs[0]] = keys_[arcs[1]] = priors_.arc_keys[arcs[0]];
    }
    reweighted_.clear();
}

}  // namespace harmony
