#include "harmony/belief/piece_graph.h"

#include <algorithm>
#include <utility>

#include "harmony/core/require.h"

namespace harmony {

GraphCutter::Tables::Tables(const Model& model, std::vector<Index> sector_of_detector)
    : sectors(std::move(sector_of_detector)) {
    check_indices(sectors, static_cast<size_t>(model.errors.num_detectors), kNumSectors, "sectors");
    auto sector_of = [&](Index piece) { return sectors[*model.pieces.detectors[piece].begin()]; };
    Rows firsts;
    for (Index piece = 0; piece < model.num_pieces(); piece++) {
        const Row own = model.pieces.detectors[piece];
        for (Index detector : own) require(sectors[detector] == sector_of(piece), "A piece lies in both sectors.");
        firsts.add_row({own.first, own.first + 1});
    }
    pieces_from = firsts.transposed(model.errors.num_detectors);
    firsts.clear();
    for (Index row = 0; row < model.decompositions.size(); row++) {
        const Row own = model.decompositions[row];
        if (own.size() > 1) {
            require(own.size() == 2 && sector_of(own.first[0]) != sector_of(own.first[1]),
                    "An error has two pieces in one sector. Give it as one piece, or say which sector each is in.");
            firsts.values.push_back(own.first[sector_of(own.first[0])]);
        }
        firsts.end_row();
    }
    pairs_from = firsts.transposed(model.num_pieces());
}

GraphCutter::GraphCutter(const Model& model, const Tables& tables)
    : model_(model),
      tables_(tables),
      own_detector_(model.errors.num_detectors, kNone),
      own_piece_(model.num_pieces(), kNone) {}

void GraphCutter::cut(const std::vector<Index>& detectors, PieceGraph& graph) {
    const Index size = static_cast<Index>(detectors.size());
    for (Index k = 0; k < size; k++) own_detector_[detectors[k]] = k;
    const auto second = std::partition_point(detectors.begin(), detectors.end(),
                                             [&](Index detector) { return tables_.sectors[detector] == 0; });
    graph.first_detector = {0, static_cast<Index>(second - detectors.begin()), size};

    for (auto* values : {&graph.model_pieces, &graph.alone_errors, &graph.pair_errors}) values->clear();
    graph.detectors.clear();
    graph.labels.clear();
    graph.pairs.clear();
    for (int sector = 0; sector < kNumSectors; sector++) {
        for (Index k = graph.first_detector[sector]; k < graph.first_detector[sector + 1]; k++) {
            add_pieces_from(detectors[k], graph);
        }
        graph.first_piece[sector + 1] = graph.detectors.size();
        graph.carries_observable[sector] = std::any_of(graph.labels.begin() + graph.first_piece[sector],
                                                       graph.labels.end(), [](Label label) { return label != 0; });
    }
    add_pairs(graph);
    for (Index detector : detectors) own_detector_[detector] = kNone;
    for (Index piece : graph.model_pieces) own_piece_[piece] = kNone;

    graph.pieces_at = graph.detectors.transposed(size);
    graph.pairs_of = graph.pairs.transposed(graph.num_pieces());
    graph.max_degree = 0;
    for (Index k = 0; k < size; k++) graph.max_degree = std::max(graph.max_degree, graph.pieces_at[k].size());
}

void GraphCutter::add_pieces_from(Index detector, PieceGraph& graph) {
    for (Index piece : tables_.pieces_from[detector]) {
        const Row own = model_.pieces.detectors[piece];
        if (std::any_of(own.begin(), own.end(), [&](Index other) { return own_detector_[other] == kNone; })) continue;
        own_piece_[piece] = graph.detectors.size();
        for (Index other : own) graph.detectors.values.push_back(own_detector_[other]);
        graph.detectors.end_row();
        graph.labels.push_back(model_.piece_labels[piece]);
        graph.model_pieces.push_back(piece);
        graph.alone_errors.push_back(model_.piece_errors[piece]);
    }
}

void GraphCutter::add_pairs(PieceGraph& graph) {
    for (Index own = 0; own < graph.first_piece[1]; own++) {
        const Index piece = graph.model_pieces[own];
        for (Index pair : tables_.pairs_from[piece]) {
            const Row both = model_.decompositions[pair];
            const Index partner = own_piece_[both.first[both.first[0] == piece]];
            if (partner == kNone) continue;
            graph.pairs.values.push_back(own);
            graph.pairs.values.push_back(partner);
            graph.pairs.end_row();
            graph.pair_errors.push_back(model_.decomposition_errors[pair]);
        }
    }
}

}  // namespace harmony
