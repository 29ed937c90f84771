// Correlated matching: match, reweight the edges that the result implies, and match again.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "harmony/matching/gap.h"
#include "harmony/matching/matcher.h"
#include "harmony/matching/matching_model.h"
#include "harmony/matching/priors.h"
#include "harmony/matching/shot_edges.h"
#include "harmony/matching/weights.h"

namespace harmony {

/// The detection events of a shot, split by the role of their component.
struct Syndrome {
    std::array<std::vector<Index>, kNumRoles> events;
    bool empty(int roles) const;
    void read(const MatchingModel& model, const uint8_t* packed);
};

/// Not a perturbed member, but one of the two plain decoders.
constexpr Index kCorrelated = -1;
constexpr Index kOnePass = -2;

class TwoPassMatcher {
  public:
    TwoPassMatcher(const MatchingModel& model, const Priors& priors);

    /// Uses this shot's weights in place of the last one's. Call it whenever `shot` has loaded an overlay.
    void overlay(ShotEdges& shot);

    /// The edges that `member` finds. Unless `whole`, only in the components that carry an observable.
    const std::vector<Index>& solve(const Syndrome& syndrome, Index member, bool whole);
    const std::vector<Index>& first_pass_edges() const { return first_edges_; }

    /// The two steps of `solve`. Each appends the edges that it matches in components of the chosen `roles`.
    void first_pass(const Syndrome& syndrome, Index member, int roles, std::vector<Index>& edges);
    /// `given` may be `edges` itself. The unperturbed member can search a `gap` around its final regions.
    void second_pass(const Syndrome& syndrome, Index member, int roles, const std::vector<Index>& given,
                     std::vector<Index>& edges, GapFinder* gap = nullptr);

  private:
    struct Reweighting {
        MatchingModel::Implication implication;
        Weight old_weight;
        uint32_t old_key;
    };

    void restore();
    template <bool kPerturbed>
    void list_implications(Index cause, Perturbation perturbation);
    template <bool kPerturbed>
    void reweight(const std::vector<Index>& given, Perturbation perturbation);
    template <class Weights>
    void match(const Syndrome& syndrome, int roles, Weights weights, std::vector<Index>& edges, GapFinder* gap);

    const MatchingModel& model_;
    const Priors& priors_;
    Matcher matcher_;
    /// Null unless the shot changes some edges, which are then listed in `overlaid_`.
    ShotEdges* shot_ = nullptr;
    std::vector<Index> overlaid_;
    /// The first pass's weights: the priors' own, until an overlay calls for a copy.
    const Weight* first_weights_;
    std::vector<Weight> first_copy_;
    /// The second pass's weights and keys. They differ from the priors' only on `overlaid_` and `reweighted_` edges.
    std::vector<Weight> weights_;
    std::vector<uint32_t> keys_;
    std::vector<Reweighting> reweighted_;
    std::vector<Index> first_edges_, edges_;
};

}  // namespace harmony
