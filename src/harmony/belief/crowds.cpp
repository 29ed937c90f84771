#include "harmony/belief/crowds.h"

#include <algorithm>
#include <cmath>

#include "harmony/belief/reach.h"

namespace harmony {
namespace {

/// Smaller solutions are searched exactly.
constexpr size_t kLeastCrowd = 3;
/// For each nat of rarity; see `kScoringGate`. At a usual gate, one shot in about two hundred has so rare a crowd.
constexpr double kGapPerRarity = 2.1;
/// On a dense code, beliefs can settle firmly on the wrong one of two solutions, and then only its size gives a
/// warning. So each nat of distrust makes the size count this much more.
constexpr double kGainPerDistrust = 1.2;
/// Small disagreements with the beliefs, none a warning by itself, add up. Each nat counts as this much rarity where
/// so few pieces are expected, and as less among more, whose sum varies more.
constexpr double kRarityPerDisagreement = 0.6, kFewExpected = 3;

/// How many times as many faults this shot expects as the model does.
double noise_factor(const BeliefTables& tables, ShotOverlay overlay) {
    double gain = 0;
    for (Index k = 0; k < overlay.size; k++) {
        const Index error = overlay.errors[k];
        gain += (overlay.probabilities[k] - tables.probabilities[error]) * tables.pieces_of[error].size();
    }
    constexpr double kLeast = 1e-9;
    return gain == 0 ? 1
                     : std::max(1 + gain / (tables.faults_before[0].back() + tables.faults_before[1].back()), kLeast);
}

}  // namespace

// Chernoff's bound on the tail of a Poisson distribution.
double rarity_of(const BeliefTables& tables, double count, double expected) {
    return tables.distrust + (count <= expected ? 0 : count * std::log(count / expected) - count + expected);
}

std::array<double, kNumSectors> expected_pieces(const BeliefTables& tables, const PieceGraph& part,
                                                ShotOverlay overlay) {
    std::array<double, kNumSectors> counts{};
    const double factor = noise_factor(tables, overlay);
    for (int sector = 0; sector < kNumSectors; sector++) {
        for (Index piece = part.first_piece[sector]; piece < part.first_piece[sector + 1]; piece++) {
            counts[sector] += tables.marginal_probabilities[tables.piece_places[part.model_pieces[piece]]];
        }
        counts[sector] *= factor;
    }
    return counts;
}

void Crowds::find(const std::vector<Index>& solution, const std::vector<float>& log_odds, ShotOverlay overlay,
                  double gate, Ambiguities& found) {
    if (solution.size() < kLeastCrowd) return;
    by_level_.clear();
    for (Index piece : solution) by_level_.emplace_back(tables_.level_of(piece), static_cast<Index>(by_level_.size()));
    std::sort(by_level_.begin(), by_level_.end());
    const std::vector<double>& before = tables_.faults_before[tables_.graph.sector_of(solution.front())];
    const double factor = noise_factor(tables_, overlay);
    const Index num_levels = tables_.levels.size(), width = std::min(2 * tables_.span.radius + 1, num_levels);
    for (size_t first = 0, last = 0; last < by_level_.size(); first++) {
        const Index low = std::min(by_level_[first].first, num_levels - width);
        const size_t last_before = last;
        while (last < by_level_.size() && by_level_[last].first < low + width) last++;
        if (last == last_before || last - first < kLeastCrowd) continue;
        const double expected = factor * (before[low + width] - before[low]);
        double rarity = rarity_of(tables_, static_cast<double>(last - first), expected);
        rarity += kGainPerDistrust * tables_.distrust * (rarity - tables_.distrust);
        double disagreement = 0;
        for (size_t k = first; k < last; k++) disagreement += std::max(-log_odds[by_level_[k].second], 0.0f);
        rarity += kRarityPerDisagreement * disagreement * std::sqrt(kFewExpected / std::max(expected, kFewExpected));
        const double gap = std::max(kScoringGate - kGapPerRarity * rarity, 0.0);
        if (gap >= gate) continue;
        for (size_t k = first; k < last; k++) {
            found.errors.values.push_back(tables_.graph.alone_errors[solution[by_level_[k].second]]);
        }
        found.end(gap, Ambiguities::kNoCycle);
    }
}

}  // namespace harmony
