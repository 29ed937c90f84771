#include "harmony/search/neighbourhoods.h"

#include <algorithm>

#include "harmony/core/prefetch.h"

namespace harmony {
namespace {

/// Past this share of the detectors, solving a neighbourhood alone costs more than it saves.
constexpr double kLargestShare = 0.7;

/// Makes one row for each first item, of the second items that go with it.
void group_pairs(std::vector<std::pair<Index, Index>>& pairs, Index num_rows, Rows& rows) {
    std::sort(pairs.begin(), pairs.end());
    rows.clear();
    auto pair = pairs.begin();
    for (Index row = 0; row < num_rows; row++) {
        for (; pair != pairs.end() && pair->first == row; ++pair) rows.values.push_back(pair->second);
        rows.end_row();
    }
    pairs.clear();
}

}  // namespace

Neighbourhoods::Neighbourhoods(const Symptoms& pieces, const Rows& adjacent)
    : pieces_(pieces), adjacent_(adjacent), first_entry_(adjacent.size(), kNone), owner_at_(adjacent.size(), kNone) {}

void Neighbourhoods::find(const std::vector<Index>& solution, const Rows& ambiguities, const std::vector<Index>& chosen,
                          Ball ball, Index steps) {
    joined_.reset(chosen.size());
    for (Index detector : claimed_) owner_at_[detector] = kNone;
    claimed_.clear();
    is_everything_ = ball.size > kLargestShare * adjacent_.size();
    for (size_t owner = 0; !is_everything_ && owner < chosen.size(); owner++) {
        for (Index piece : ambiguities[chosen[owner]]) {
            for (Index detector : pieces_.detectors[piece]) {
                if (adjacent_[detector].size() > 0) claim(detector, static_cast<Index>(owner));
            }
        }
    }
    is_everything_ = is_everything_ || !widen(ball.radius);
    if (is_everything_) {
        for (Rows* rows : {&pieces_of_, &detectors_of_, &ambiguities_of_}) rows->clear();
        pieces_of_.add_row(row_of(solution));
        detectors_of_.end_row();
        ambiguities_of_.add_row(row_of(chosen));
    } else {
        take_pieces(solution, steps);
        gather(solution, chosen);
    }
}

bool Neighbourhoods::touch(Row pieces) const {
    for (Index piece : pieces) {
        for (Index detector : pieces_.detectors[piece]) {
            if (owner_at_[detector] != kNone) return true;
        }
    }
    return is_everything_;
}

void Neighbourhoods::claim(Index detector, Index owner) {
    if (owner_at_[detector] == kNone) {
        owner_at_[detector] = owner;
        claimed_.push_back(detector);
    } else if (owner_at_[detector] != owner) {
        joined_.merge(owner, owner_at_[detector]);
    }
}

/// Returns false if that is too much of the model.
bool Neighbourhoods::widen(Index radius) {
    size_t next = 0;
    for (Index step = 0; step < radius; step++) {
        for (const size_t end = claimed_.size(); next < end; next++) {
            const Index owner = joined_.root(owner_at_[claimed_[next]]);
            for (Index detector : adjacent_[claimed_[next]]) claim(detector, owner);
        }
        if (static_cast<double>(claimed_.size()) > kLargestShare * adjacent_.size()) return false;
    }
    return true;
}

void Neighbourhoods::take_pieces(const std::vector<Index>& solution, Index steps) {
    entries_.clear();
    for (size_t place = 0; place < solution.size(); place++) {
        prefetch_rows(pieces_.detectors, row_of(solution), static_cast<Index>(place));
        for (Index detector : pieces_.detectors[solution[place]]) {
            entries_.push_back({static_cast<Index>(place), first_entry_[detector], detector});
            first_entry_[detector] = static_cast<Index>(entries_.size() - 1);
        }
    }
    owner_of_place_.assign(solution.size(), kNone);
    frontier_.clear();
    auto take_at = [&](Index detector, Index owner) {
        for (Index entry = first_entry_[detector]; entry != kNone; entry = entries_[entry].next) {
            Index& taker = owner_of_place_[entries_[entry].place];
            if (taker == kNone) {
                taker = owner;
                for (Index next : pieces_.detectors[solution[entries_[entry].place]])
                    frontier_.emplace_back(next, owner);
            } else if (taker != owner) {
                joined_.merge(owner, taker);
            }
        }
    };
    for (Index detector : claimed_) frontier_.emplace_back(detector, owner_at_[detector]);
    size_t next = 0;
    for (Index step = 0; step < steps && next < frontier_.size(); step++) {
        for (const size_t end = frontier_.size(); next < end; next++) {
            if (next + 4 < frontier_.size()) prefetch(adjacent_[frontier_[next + 4].first].begin());
            const auto [from, owner] = frontier_[next];
            for (Index detector : adjacent_[from]) take_at(detector, owner);
        }
    }
    for (Index detector : claimed_) take_at(detector, owner_at_[detector]);
    for (const Entry& entry : entries_) first_entry_[entry.detector] = kNone;
}

void Neighbourhoods::gather(const std::vector<Index>& solution, const std::vector<Index>& chosen) {
    number_.assign(chosen.size(), kNone);
    Index count = 0;
    for (Index owner = 0; owner < static_cast<Index>(chosen.size()); owner++) {
        Index& number = number_[joined_.root(owner)];
        if (number == kNone) number = count++;
        pairs_.emplace_back(number, chosen[owner]);
    }
    group_pairs(pairs_, count, ambiguities_of_);
    for (Index detector : claimed_) pairs_.emplace_back(number_[joined_.root(owner_at_[detector])], detector);
    group_pairs(pairs_, count, detectors_of_);
    for (size_t place = 0; place < solution.size(); place++) {
        const Index owner = owner_of_place_[place];
        if (owner != kNone) pairs_.emplace_back(number_[joined_.root(owner)], solution[place]);
    }
    group_pairs(pairs_, count, pieces_of_);
}

}  // namespace harmony
