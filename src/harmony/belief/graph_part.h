// A part of the model, as a graph of its own with the events that lie in it.
#pragma once

#include <vector>

#include "harmony/belief/belief_tables.h"

namespace harmony {

class GraphPart {
  public:
    explicit GraphPart(const BeliefTables& tables) : tables_(tables), cutter_(tables.model(), tables.cutting) {}

    /// Takes the model's `detectors`, and those of `flipped`. The events are those that `flipped` has an odd number of.
    void cut(Row detectors, Row flipped);

    const PieceGraph& graph() const { return graph_; }
    /// In the numbers of `graph`.
    const std::vector<Index>& events() const { return events_; }

  private:
    const BeliefTables& tables_;
    GraphCutter cutter_;
    PieceGraph graph_;
    std::vector<Index> events_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> places_, detectors_;
    std::vector<uint8_t> flags_;
};

}  // namespace harmony
