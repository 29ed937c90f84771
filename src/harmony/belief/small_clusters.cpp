#include "harmony/belief/small_clusters.h"

#include <algorithm>

namespace harmony {
namespace {

/// A solution with so few pieces is searched whole.
constexpr size_t kFewPieces = 5;
/// A replacement by more pieces is left to the members.
constexpr int kMostPieces = 3;

}  // namespace

SmallClusters::SmallClusters(const BeliefTables& tables, Replacements& replacements)
    : tables_(tables),
      replacements_(replacements),
      first_entry_(tables.model().errors.num_detectors, kNone),
      piece_flags_(tables.graph.num_pieces()) {}

void SmallClusters::clear() {
    if (alternatives_.empty()) return;
    alternatives_.clear();
    cycles_.clear();
}

void SmallClusters::search(const std::vector<Index>& solution, const Replacements::WeightOf& weight_of, float margin,
                           bool is_thorough) {
    weight_of_ = &weight_of;
    const Replacements::Limits limits{margin, kMostPieces, Replacements::kUsualWork};
    if (is_thorough) search_linked_sets(solution, limits);
    // Two pieces can also be joined through detectors that others flip twice. Only the whole shows that.
    if (solution.size() > 1 && solution.size() <= kFewPieces) {
        pieces_ = solution;
        replace(limits);
    }
}

void SmallClusters::find_links(const std::vector<Index>& solution) {
    const auto size = static_cast<Index>(solution.size());
    auto detectors_at = [&](Index place) {
        return tables_.model().pieces.detectors[tables_.graph.model_pieces[solution[place]]];
    };
    entries_.clear();
    for (Index place = 0; place < size; place++) {
        for (Index detector : detectors_at(place)) {
            entries_.emplace_back(place, std::exchange(first_entry_[detector], static_cast<Index>(entries_.size())));
        }
    }
    links_.clear();
    listed_for_.assign(solution.size(), kNone);
    for (Index place = 0; place < size; place++) {
        listed_for_[place] = place;
        for (Index detector : detectors_at(place)) {
            for (Index near : tables_.adjacent[detector]) {
                for (Index entry = first_entry_[near]; entry != kNone; entry = entries_[entry].second) {
                    const Index other = entries_[entry].first;
                    if (std::exchange(listed_for_[other], place) != place) links_.values.push_back(other);
                }
            }
        }
        links_.end_row();
    }
    for (Index place = 0; place < size; place++) {
        for (Index detector : detectors_at(place)) first_entry_[detector] = kNone;
    }
}

// Smaller sets come first, since they hold more of the logical cycles for their work.
void SmallClusters::search_linked_sets(const std::vector<Index>& solution, const Replacements::Limits& limits) {
    find_links(solution);
    const int64_t last_work = replacements_.work_done() + 2 * links_.size() * limits.work;
    auto replace_places = [&](std::initializer_list<Index> places) {
        if (replacements_.work_done() >= last_work) return;
        pieces_.clear();
        for (Index place : places) pieces_.push_back(solution[place]);

        replace(limits);
    };
    for (Index a = 0; a < links_.size(); a++) replace_places({a});
    for (Index a = 0; a < links_.size(); a++) {
        for (Index b : links_[a]) {
            if (a < b) replace_places({a, b});
        }
    }
    for (Index a = 0; a < links_.size(); a++) {
        for (Index b : links_[a]) {
            for (Index c : links_[a]) {
                // Three that are all linked count from the first.
                if (b < c && (a < b || std::count(links_[b].begin(), links_[b].end(), c) == 0))
                    replace_places({a, b, c});
            }
        }
    }
}

void SmallClusters::replace(const Replacements::Limits& limits) {
    for (const Replacements::Found& found : replacements_.find(row_of(pieces_), *weight_of_, limits)) {
        cycle_ = pieces_;
        cycle_.insert(cycle_.end(), found.pieces.begin(), found.pieces.end());
        cancel_pairs(cycle_, 0, piece_flags_);
        if (cycles_.add(row_of(cycle_))) alternatives_.push_back({found.change, found.label});
    }
}

}  // namespace harmony
