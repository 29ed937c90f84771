// The hypergraph ensemble on batches of shots.
#pragma once

#include <utility>
#include <vector>

#include "harmony/belief/shot_search.h"
#include "harmony/core/workspace_pool.h"

namespace harmony {

/// The shots of a call, and where their results go. Each array has one row per shot.
struct HypergraphBatch {
    const uint8_t* events;
    size_t size;
    Overlay overlay;
    /// Bit-packed. They are written unless `predictions_are_given`.
    uint8_t* predictions;
    bool predictions_are_given;
    Index* members_run;
    /// The probability that the prediction is right, as a whole and about each observable. Both or neither are null.
    double *confidence, *observable_confidence;
};

class HypergraphDecoder {
  public:
    HypergraphDecoder(HypergraphArrays arrays, bool use_avx2)
        : model(std::move(arrays)), use_avx2_(use_avx2 && can_use_avx2()) {}

    void decode(const HypergraphBatch& batch, const HypergraphEffort& effort, const Poll& poll);
    /// The errors behind the prediction for one shot.
    std::vector<Index> solution(HypergraphSearch::Shot shot, const HypergraphEffort& effort, const Poll& poll);

    const Hypergraph model;

  private:
    const bool use_avx2_;
    WorkspacePool<HypergraphSearch> pool_;
};

}  // namespace harmony
