// Correlated matching: match, reweight the edges that the result implies, and match again.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "matcher.h"
#include "model.h"
#include "weights.h"

namespace harmony {

/// The detection events of a shot, split by the role of their component.
struct Syndrome {
    std::array<std::vector<Index>, kNumRoles> events;
    void clear();
    void read(const Model& model, const uint8_t* packed);
};

/// The weights of both passes, and how members perturb them. Shared by all threads.
struct Priors {
    std::vector<Weight> first, second;
    /// For the first pass, the second pass and the implied weights.
    std::array<std::vector<Weight>, 3> shifts;
    /// Never zero, and equal on the two arcs of an edge.
    std::vector<uint32_t> arc_keys;
    uint64_t seed;

    Priors(const Graph& graph, const std::vector<double>& first_nats, const std::vector<double>& second_nats,
           const std::array<std::vector<double>, 3>& shift_nats, uint64_t seed);
    Perturbation perturbation(Index member, int stage) const;
};

/// Not a perturbed member, but one of the two plain decoders.
constexpr Index kCorrelated = -1;
constexpr Index kOnePass = -2;

class TwoPassMatcher {
  public:
    TwoPassMatcher(const Model& model, const Priors& priors);

    /// The edges that `member` finds. Unless `whole`, only in the components that carry an observable.
    const std::vector<Index>& solve(const Syndrome& syndrome, Index member, bool whole);

    const std::vector<Index>& first_pass_edges() const { return first_edges_; }

  private:
    void restore();
    template <bool kPerturbed>
    void reweight(size_t begin, Perturbation perturbation);
    template <bool kPerturbed, class Weights>
    void run(const Syndrome& syndrome, bool whole, Weights first, Weights second, Perturbation implied);

    const Model& model_;
    const Priors& priors_;
    Matcher matcher_;
    /// The second pass's weights and keys. They differ from the priors' only on `reweighted_` edges.
    std::vector<Weight> weights_;
    std::vector<uint32_t> keys_;
    std::vector<Index> reweighted_, first_edges_, edges_;
};

}  // namespace harmony
