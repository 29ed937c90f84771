// The gated search of one shot: an unperturbed first member, and the ensemble wherever that leaves doubt.
#pragma once

#include <array>
#include <vector>

#include "harmony/belief/ensemble.h"
#include "harmony/belief/regions.h"
#include "harmony/core/overlay.h"
#include "harmony/search/class_search.h"

namespace harmony {

/// A thread's workspace. First members run `kLanes` shots at a time, and a shot never affects another.
class HypergraphSearch {
  public:
    struct Shot {
        const uint8_t* events;
        ShotOverlay overlay;
    };

    HypergraphSearch(const Hypergraph& model, bool use_avx2);

    /// Propagates the first member's beliefs for up to `kLanes` shots.
    void begin(const std::vector<Shot>& shots, const HypergraphEffort& effort);
    /// Searches one of those shots, fills `risks`, and returns how many perturbed members ran. Unless `whole`, the
    /// errors in `risks` may be right only about the observables.
    Index search(int lane, const HypergraphEffort& effort, bool whole, const Poll& poll);

    Risks risks;

  private:
    void use_overlay(ShotOverlay overlay);
    void find_doubts(int lane, int sector, const HypergraphEffort& effort);
    Index run_members(const PieceGraph& graph, const std::vector<Index>& events, const HypergraphEffort& effort,
                      const Poll& poll);

    const Hypergraph& model_;
    /// The current shot's weight and odds of each error.
    ErrorWeights weights_;
    std::vector<float> odds_;
    std::vector<Index> overlaid_;
    /// The odds of each error in each lane, as a multiple of the model's. All 1 between uses, and empty until needed.
    std::vector<Lanes> lane_factors_;

    std::vector<Shot> shots_;
    std::array<std::vector<Index>, kLanes> events_;
    Beliefs first_beliefs_;
    HypergraphMember member_;
    HypergraphMembers members_;
    ClassSearch classes_;
    Regions regions_;
    PieceGraph region_graph_;
    std::vector<Index> doubts_, region_events_, errors_;
};

}  // namespace harmony
