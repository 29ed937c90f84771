// A region is a part of the model around a doubt. Members solve it again with the solution outside held fixed.
#pragma once

#include <vector>

#include "harmony/belief/hypergraph.h"

namespace harmony {

/// One per workspace. The cost follows the size of the regions and the solution, not that of the model.
class Regions {
  public:
    explicit Regions(const Hypergraph& model);

    /// Takes every detector within the model's reach of the `seeds`, and splits them into connected regions.
    /// Returns false if they are so much of the model that it should be solved whole.
    bool find(const std::vector<Index>& seeds);
    Index size() const { return detectors_.size(); }

    /// Shares out the errors of a solution. A region gets those whose detectors all lie in it.
    void split(const std::vector<Index>& solution);
    const std::vector<Index>& outside() const { return outside_; }
    const std::vector<Index>& inside(Index region) const { return inside_[region]; }

    /// The graph of a region's own errors, and the events that its part of the solution makes there.
    void extract(Index region, PieceGraph& graph, std::vector<Index>& events);

  private:
    /// In `region_of_`: within reach, and in no region yet.
    static constexpr Index kReached = -2;

    const Hypergraph& model_;
    /// The model's detectors in each region, and the region of each detector.
    Rows detectors_;
    std::vector<Index> region_of_;
    std::vector<Index> outside_;
    std::vector<std::vector<Index>> inside_;

    // Scratch space. The numbers that a region gives to places and pieces are all kNone between uses.
    std::vector<Index> reached_, places_, own_place_, own_piece_;
    std::vector<uint8_t> flags_;
};

}  // namespace harmony
