#include "harmony/search/ambiguities.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

namespace harmony {
namespace {

/// Keeps ratios and logarithms finite.
constexpr double kTiny = 1e-30;
/// Fewer expected pieces than this, and more typical weights in a gap, tell nothing more.
constexpr double kFewestExpected = 0.05, kWidestGap = 5;

}  // namespace

Expectations::Expectations(const MemberTables& tables) : faults(kTiny), pieces_before(tables.levels.size() + 2) {
    const Model& model = tables.model();
    double paired = 0, detectors = 0;
    for (Index k = 0; k < model.decompositions.size(); k++) {
        const double probability = model.decomposition_probabilities[k];
        faults += probability;
        paired += probability * (model.decompositions[k].size() > 1);
        for (Index piece : model.decompositions[k]) {
            if (!tables.decides[piece]) continue;
            detectors += probability * model.pieces.detectors[piece].size();
            pieces_before[tables.levels.of_detector[*model.pieces.detectors[piece].begin()] + 1] += probability;
        }
    }
    std::partial_sum(pieces_before.begin(), pieces_before.end(), pieces_before.begin());
    signs[kOne] = 1;
    signs[kPieceSize] = std::log1p(detectors / (pieces_before.back() + kTiny));
    signs[kPairing] = paired / faults;
    signs[kBlind] = model.is_blind();
}

void Ambiguity::set_pieces(double count) {
    pieces = count;
    signs[kPieces] = std::log1p(count);
    // Chernoff's bound on the tail of a Poisson distribution.
    signs[kRarity] = count <= expected ? 0 : std::log1p(count * std::log(count / expected) - count + expected);
}

void Ambiguity::set_gap(double gap, double typical_weight) {
    signs[kHasRival] = gap < HUGE_VAL;
    signs[kGap] = gap < HUGE_VAL ? std::min(gap, kWidestGap * typical_weight) : 0;
    signs[kRelativeGap] = signs[kGap] / typical_weight;
}

void Ambiguities::list(const Findings& found, ShotOverlay overlay, bool with_stretches) {
    all_.clear();
    pieces_.clear();
    if (found.cycles.size() == 0 && !with_stretches) return;
    double own_faults = 0;
    for (Index k = 0; k < overlay.size; k++) {
        own_faults += overlay.probabilities[k] - tables_.model().probability_of(overlay.errors[k]);
    }
    noise_ = std::max(1 + own_faults / expectations_.faults, 0.0);
    width_ = std::min(2 * tables_.span.radius + 1, tables_.levels.size());
    first_level_ = kNone;
    entries_.clear();
    for (Index piece : found.solution) entries_.push_back({level_of(piece), piece, Entry::kChosen, 0});
    for (auto [piece, nats] : found.disputed) entries_.push_back({level_of(piece), piece, Entry::kDisputed, nats});
    for (auto [piece, gap] : found.rivals) entries_.push_back({level_of(piece), piece, Entry::kRival, gap});
    if (width_ < tables_.levels.size()) {
        std::sort(entries_.begin(), entries_.end(), [](const Entry& a, const Entry& b) {
            return std::tie(a.level, a.piece, a.kind) < std::tie(b.level, b.piece, b.kind);
        });
    }

    for (Index k = 0; k < found.cycles.size(); k++) {
        const Row cycle = found.cycles[k];
        int64_t levels = 0;
        for (Index piece : cycle) levels += level_of(piece);
        turn_to(static_cast<Index>(levels / cycle.size()) - width_ / 2);
        pieces_.values.insert(pieces_.values.end(), cycle.begin(), cycle.end());
        add(kCycle, found.gaps[k], cycle.size(), 1);
    }
    // A blank shot has one stretch too.
    auto covered = entries_.cbegin();
    for (auto first = covered; with_stretches; ++first) {
        turn_to(entries_.empty() ? 0 : first->level);
        if (end_ == covered && !entries_.empty()) continue;
        const Entry::Kind wanted = stretch_.signs[kDispute] > 0 ? Entry::kDisputed : Entry::kChosen;
        for (auto each = begin_; each != end_; ++each) {
            if (each->kind == wanted) pieces_.values.push_back(each->piece);
        }
        const double share =
            (static_cast<double>(end_ - covered) + kTiny) / (static_cast<double>(end_ - begin_) + kTiny);
        add(kStretch, std::min(least_gap_, found.cleared), 0, share);
        if ((covered = end_) == entries_.cend()) break;
    }
}

/// All of a short experiment is one stretch.
Index Ambiguities::level_of(Index piece) const {
    return width_ == tables_.levels.size()
               ? 0
               : tables_.levels.of_detector[*tables_.model().pieces.detectors[piece].begin()];
}

void Ambiguities::turn_to(Index first_level) {
    first_level = std::clamp(first_level, 0, tables_.levels.size() - width_);
    if (std::exchange(first_level_, first_level) == first_level) return;
    auto is_before = [](const Entry& entry, Index level) { return entry.level < level; };
    begin_ = std::lower_bound(entries_.cbegin(), entries_.cend(), first_level, is_before);
    end_ = std::lower_bound(begin_, entries_.cend(), first_level + width_, is_before);
    double pieces = 0, dispute = 0, worst = 0;
    least_gap_ = HUGE_VAL;
    for (auto each = begin_; each != end_; ++each) {
        pieces += each->kind == Entry::kChosen;
        if (each->kind == Entry::kDisputed) dispute += each->nats, worst = std::max(worst, each->nats);
        if (each->kind == Entry::kRival) least_gap_ = std::min(least_gap_, each->nats);
    }
    auto within = [&](const auto& before) { return before[first_level + width_] - before[first_level]; };
    Signs& signs = stretch_.signs = expectations_.signs;
    stretch_.expected = noise_ * within(expectations_.pieces_before) + kTiny;
    stretch_.set_pieces(pieces);
    signs[kExpected] = std::log(stretch_.expected + kFewestExpected);
    signs[kDensity] = std::sqrt(stretch_.expected / (1 + within(tables_.levels.detectors.offsets)));
    signs[kDispute] = std::log1p(dispute);
    signs[kWorstDispute] = std::log1p(worst);
    signs[kOwnNoise] = 1 - 1 / std::max(noise_, 1.0);
}

/// In the stretch at hand, at the pieces that were appended since the last one.
void Ambiguities::add(Place place, double gap, Index length, double share) {
    pieces_.end_row();
    Ambiguity& added = all_.emplace_back(stretch_);
    added.place = place;
    added.share = share;
    added.set_gap(gap, tables_.model().typical_weight);
    added.signs[kLength] = std::log1p(length);
    added.risk = Risk(tables_.kind, place, added.signs, 0);
}

}  // namespace harmony
