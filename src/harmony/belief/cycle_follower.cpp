#include "harmony/belief/cycle_follower.h"

#include <algorithm>

namespace harmony {
namespace {

/// For mending a sector.
constexpr Replacements::Limits kMending{0, 3, 2 * Replacements::kUsualWork};

}  // namespace

CycleFollower::CycleFollower(const BeliefTables& tables, const ErrorWeights& weights, Replacements& replacements)
    : tables_(tables),
      graph_(tables.graph),
      weights_(weights),
      replacements_(replacements),
      lifter_(tables.model(), weights),
      is_chosen_(graph_.num_pieces()),
      detector_flags_(graph_.num_detectors()) {}

const std::vector<Index>& CycleFollower::follow(Row solution, Row cycle) {
    pieces_.clear();
    for (Row pieces : {solution, cycle}) {
        for (Index piece : pieces) pieces_.push_back(tables_.piece_places[piece]);
    }
    const int sector = cycle.size() > 0 ? graph_.sector_of(pieces_.back()) : 0;
    cancel_pairs(pieces_, 0, is_chosen_);
    mend(1 - sector, cycle);
    for (Index& piece : pieces_) piece = graph_.model_pieces[piece];
    lifter_.lift(pieces_, errors_);
    return errors_;
}

/// Solves again for the pieces of this sector that touch a partner of the cycle.
void CycleFollower::mend(int sector, Row cycle) {
    auto flag_partners = [&](uint8_t flag) {
        for (Index piece : cycle) {
            for (Index pair : graph_.pairs_of[tables_.piece_places[piece]]) {
                for (Index detector : graph_.detectors[graph_.pairs[pair].first[sector]])
                    detector_flags_[detector] = flag;
            }
        }
    };
    flag_partners(1);
    near_.clear();
    for (Index piece : pieces_) {
        const Row own = graph_.detectors[piece];
        if (std::any_of(own.begin(), own.end(), [&](Index d) { return detector_flags_[d]; })) near_.push_back(piece);
    }
    flag_partners(0);
    if (near_.empty()) return;

    for (Index piece : pieces_) is_chosen_[piece] = 1;
    const auto& found =
        replacements_.find(row_of(near_), [&](Index piece) { return weight_given_partners(piece); }, kMending);
    for (Index piece : pieces_) is_chosen_[piece] = 0;
    if (found.empty()) return;
    pieces_.insert(pieces_.end(), near_.begin(), near_.end());
    pieces_.insert(pieces_.end(), found.front().pieces.begin(), found.front().pieces.end());
    cancel_pairs(pieces_, 0, is_chosen_);
}

float CycleFollower::weight_given_partners(Index piece) const {
    double weight = weights_[graph_.alone_errors[piece]];
    for (Index pair : graph_.pairs_of[piece]) {
        const Index partner = graph_.pairs[pair].first[1 - graph_.sector_of(piece)];
        if (!is_chosen_[partner]) continue;
        weight = std::min(weight, weights_[graph_.pair_errors[pair]] - weights_[graph_.alone_errors[partner]]);
    }
    return std::max(static_cast<float>(weight), kLightestPiece);
}

}  // namespace harmony
