#include "harmony/search/neighbourhoods.h"

#include <algorithm>
#include <utility>

namespace harmony {
namespace {

/// An error that flips more detectors than this does not make them adjacent. It bounds the size of the table.
constexpr Index kMaxDetectorsLinked = 16;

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

Rows adjacent_detectors(const ErrorTable& errors, const std::vector<uint8_t>& ignored) {
    const Rows errors_at = errors.detectors.transposed(errors.num_detectors);
    Rows adjacent;
    std::vector<Index> listed_for(errors.num_detectors, kNone);
    for (Index detector = 0; detector < errors.num_detectors; detector++) {
        auto list = [&](Index other) {
            if (!ignored[other] && std::exchange(listed_for[other], detector) != detector)
                adjacent.values.push_back(other);
        };
        if (!ignored[detector]) {
            list(detector);
            for (Index error : errors_at[detector]) {
                const Row others = errors.detectors[error];
                if (others.size() <= kMaxDetectorsLinked) std::for_each(others.begin(), others.end(), list);
            }
        }
        adjacent.end_row();
    }
    return adjacent;
}

Neighbourhoods::Neighbourhoods(const ErrorTable& errors, const Rows& adjacent)
    : errors_(errors),
      adjacent_(adjacent),
      first_entry_(errors.num_detectors, kNone),
      seed_at_(errors.num_detectors, kNone) {}

void Neighbourhoods::find(const std::vector<Index>& solution, const Rows& seeds, Index steps) {
    entries_.clear();
    for (size_t place = 0; place < solution.size(); place++) {
        for (Index detector : errors_.detectors[solution[place]]) {
            entries_.push_back({static_cast<Index>(place), first_entry_[detector]});
            first_entry_[detector] = static_cast<Index>(entries_.size() - 1);
        }
    }
    seed_of_place_.assign(solution.size(), kNone);
    joined_.reset(seeds.size());
    for (Index seed = 0; seed < seeds.size(); seed++) grow(seed, seeds[seed], solution, steps);
    for (Index detector : seeds.values) seed_at_[detector] = kNone;
    for (Index error : solution) {
        for (Index detector : errors_.detectors[error]) first_entry_[detector] = kNone;
    }
    gather(solution, seeds.size());
}

void Neighbourhoods::grow(Index seed, Row detectors, const std::vector<Index>& solution, Index steps) {
    frontier_.clear();
    for (Index detector : detectors) {
        if (seed_at_[detector] == kNone) {
            seed_at_[detector] = seed;
            frontier_.push_back(detector);
        } else {
            joined_.merge(seed, seed_at_[detector]);
        }
    }
    size_t next = 0;
    for (Index step = 0; step < steps; step++) {
        for (const size_t end = frontier_.size(); next < end; next++) {
            for (Index detector : adjacent_[frontier_[next]]) {
                for (Index entry = first_entry_[detector]; entry != kNone; entry = entries_[entry].next) {
                    const Index place = entries_[entry].place;
                    if (seed_of_place_[place] == kNone) {
                        seed_of_place_[place] = seed;
                        const Row reached = errors_.detectors[solution[place]];
                        frontier_.insert(frontier_.end(), reached.begin(), reached.end());
                    } else if (seed_of_place_[place] != seed) {
                        joined_.merge(seed, seed_of_place_[place]);
                    }
                }
            }
        }
    }
}

void Neighbourhoods::gather(const std::vector<Index>& solution, Index num_seeds) {
    number_.assign(num_seeds, kNone);
    Index count = 0;
    for (Index seed = 0; seed < num_seeds; seed++) {
        Index& number = number_[joined_.root(seed)];
        if (number == kNone) number = count++;
        pairs_.emplace_back(number, seed);
    }
    group_pairs(pairs_, count, seeds_of_);
    outside_.clear();
    for (size_t place = 0; place < solution.size(); place++) {
        if (seed_of_place_[place] == kNone) {
            outside_.push_back(solution[place]);
        } else {
            pairs_.emplace_back(number_[joined_.root(seed_of_place_[place])], solution[place]);
        }
    }
    group_pairs(pairs_, count, errors_of_);
}

}  // namespace harmony
