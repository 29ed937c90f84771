// Errors -> pieces -> detectors: the graph on which beliefs are propagated.
//
// The detectors are split into two sectors, usually X and Z. An error's detectors in one sector are a piece.
#pragma once

#include <array>
#include <vector>

#include "harmony/core/model.h"

namespace harmony {

constexpr int kNumSectors = 2;
/// A piece is never quite free, so that of two equally likely solutions the smaller wins.
constexpr float kLightestPiece = 0.01f;

/// A whole model, or a part of one. Detectors and pieces have numbers of its own, sector by sector.
struct PieceGraph {
    /// Sector s has the numbers from entry s up to entry s + 1.
    std::array<Index, kNumSectors + 1> first_detector{}, first_piece{};
    /// The detectors of each piece.
    Rows detectors;
    /// Per piece: its observables, its number in the whole model, and the error that is that piece alone.
    std::vector<Label> labels;
    std::vector<Index> model_pieces, alone_errors;
    /// A pair is an error with a piece in each sector. Its row holds the two, in the order of the sectors.
    Rows pairs;
    std::vector<Index> pair_errors;

    /// The pieces at each detector, and the pairs of each piece.
    Rows pieces_at, pairs_of;
    /// Whether a sector has a piece that flips an observable.
    std::array<bool, kNumSectors> carries_observable{};
    Index max_degree = 0;

    Index num_detectors() const { return first_detector.back(); }
    Index num_pieces() const { return first_piece.back(); }
    int sector_of(Index piece) const { return piece >= first_piece[1]; }
};

/// Cuts the graphs of parts of a model. One per workspace. The cost follows the size of a part.
class GraphCutter {
  public:
    /// What the cutters of all threads share.
    struct Tables {
        /// Throws unless each piece lies in one sector, and each error has at most one piece in each.
        Tables(const Model& model, std::vector<Index> sector_of_detector);
        std::vector<Index> sectors;
        /// The pieces by their lowest detector, and the decompositions of two pieces by the one in sector 0.
        Rows pieces_from, pairs_from;
    };

    GraphCutter(const Model& model, const Tables& tables);

    /// Makes the graph of the pieces that lie within `detectors`. Those are distinct, with sector 0 first, and the
    /// graph numbers them in that order.
    void cut(const std::vector<Index>& detectors, PieceGraph& graph);

  private:
    void add_pieces_from(Index detector, PieceGraph& graph);
    void add_pairs(PieceGraph& graph);

    const Model& model_;
    const Tables& tables_;
    /// The graph's numbers for the model's detectors and pieces. All kNone between uses.
    std::vector<Index> own_detector_, own_piece_;
};

}  // namespace harmony
