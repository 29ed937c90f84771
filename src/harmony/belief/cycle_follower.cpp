#include "harmony/belief/cycle_follower.h"

#include <algorithm>

namespace harmony {
namespace {

/// For mending a sector, in a sparse and in a dense code.
constexpr Replacements::Limits kSparseMending{0, 8, 5000, 3000}, kDenseMending{0, 8, 10000, 30000};
/// For the best solution of a search, if a sector has no more pieces than that.
constexpr Replacements::Limits kReplacing{4, 8, 100000, 100000};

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
    for (Row errors : {solution, cycle}) {
        for (Index error : errors) {
            pieces_.insert(pieces_.end(), tables_.pieces_of[error].begin(), tables_.pieces_of[error].end());
        }
    }
    const int sector = graph_.sector_of(pieces_.back());
    cancel_pairs(pieces_, 0, is_chosen_);
    mend(1 - sector, cycle);
    for (Index& piece : pieces_) piece = graph_.model_pieces[piece];
    lifter_.lift(pieces_, errors_);
    return errors_;
}

void CycleFollower::propose_replacements(Synthesis& synthesis) {
    auto weight_of = [&](Index piece) {
        return std::min(tables_.marginal_weights[piece], static_cast<float>(weights_[graph_.alone_errors[piece]]));
    };
    for (int sector = 0; sector < kNumSectors; sector++) {
        best_ = synthesis.classes().front().errors;
        near_.clear();
        for (Index error : best_) {
            for (Index piece : tables_.pieces_of[error]) {
                if (graph_.sector_of(piece) == sector) near_.push_back(piece);
            }
        }
        cancel_pairs(near_, 0, is_chosen_);
        if (!tables_.decides[sector] || near_.size() > static_cast<size_t>(kReplacing.most_pieces)) continue;
        cycles_.clear();
        for (const Replacements::Found& found : replacements_.find(row_of(near_), weight_of, kReplacing)) {
            pieces_ = near_;
            pieces_.insert(pieces_.end(), found.pieces.begin(), found.pieces.end());
            cancel_pairs(pieces_, 0, is_chosen_);
            for (Index piece : pieces_) cycles_.values.push_back(graph_.alone_errors[piece]);
            cycles_.end_row();
        }
        for (Index k = 0; k < cycles_.size(); k++) synthesis.absorb(follow(row_of(best_), cycles_[k]));
    }
}

/// Solves again for the pieces of this sector that touch a partner of the cycle.
void CycleFollower::mend(int sector, Row cycle) {
    auto flag_partners = [&](uint8_t flag) {
        for (Index error : cycle) {
            for (Index pair : graph_.pairs_of[*tables_.pieces_of[error].begin()]) {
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
    const auto& found = replacements_.find(
        row_of(near_), [&](Index piece) { return weight_given_partners(piece); },
        tables_.is_dense() ? kDenseMending : kSparseMending);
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
