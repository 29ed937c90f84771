#include "harmony/belief/piece_graph.h"

#include <algorithm>
#include <functional>

#include "harmony/core/require.h"

namespace harmony {

void PieceGraph::check(Index num_errors) const {
    for (const auto& first : {first_detector, first_piece}) {
        require_consistent(first[0] == 0 && std::is_sorted(first.begin(), first.end()), "sectors");
    }
    detectors.check(num_detectors(), "the detectors of pieces");
    require_consistent(detectors.size() == num_pieces() && labels.size() == model_pieces.size(), "rows per piece");
    check_indices(model_pieces, static_cast<size_t>(num_pieces()), num_pieces(), "pieces");
    check_indices(alone_errors, model_pieces.size(), num_errors, "the errors of pieces");
    for (Index piece = 0; piece < num_pieces(); piece++) {
        const Row row = detectors[piece];
        const int sector = sector_of(piece);
        const bool rising = std::adjacent_find(row.begin(), row.end(), std::greater_equal<>()) == row.end();
        require_consistent(row.size() > 0 && rising && row.first[0] >= first_detector[sector] &&
                               row.last[-1] < first_detector[sector + 1],
                           "the detectors of pieces");
    }
    pairs.check(num_pieces(), "pairs");
    check_indices(pair_errors, static_cast<size_t>(pairs.size()), num_errors, "the errors of pairs");
    for (Index pair = 0; pair < pairs.size(); pair++) {
        const Row row = pairs[pair];
        require_consistent(row.size() == 2 && sector_of(row.first[0]) == 0 && sector_of(row.first[1]) == 1, "pairs");
    }
}

void PieceGraph::index() {
    pieces_at = detectors.transposed(num_detectors());
    pairs_of = pairs.transposed(num_pieces());
    for (int sector = 0; sector < kNumSectors; sector++) {
        carries_observable[sector] =
            std::any_of(labels.begin() + first_piece[sector], labels.begin() + first_piece[sector + 1],
                        [](Label label) { return label != 0; });
    }
    max_degree = 0;
    for (Index detector = 0; detector < num_detectors(); detector++) {
        max_degree = std::max(max_degree, pieces_at[detector].size());
    }
}

}  // namespace harmony
