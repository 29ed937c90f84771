// Small or quiet models meet the same few detection events again and again.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <vector>

#include "harmony/search/effort.h"
#include "harmony/search/results.h"

namespace harmony {

/// Remembers answers to shots with few events, in bounded memory. A key holds the whole shot, so a hit is exact.
class AnswerCache {
  public:
    static constexpr size_t kMaxEvents = 11;
    /// One more than the number of events, then the events, then zeros.
    using Key = std::array<uint16_t, 1 + kMaxEvents>;

    /// Forgets the answers that were found with another effort.
    void prepare(const ErrorTable& errors, const Effort& effort, bool with_confidence, bool with_solutions) {
        if (!keys_.empty() && effort == effort_) return;
        effort_ = effort;
        num_detectors_ = errors.num_detectors;
        const size_t row_bytes = errors.prediction_bytes() + with_confidence * sizeof(double) * errors.num_observables;
        size_t slots = num_detectors_ <= kFewDetectors ? kSlots : kSlots / 16;
        while (slots > 1 && slots * row_bytes > kMaxBytes) slots /= 2;
        keys_.assign(slots, {});
        answers_ = Results(errors, slots, with_confidence);
        solutions_.resize(with_solutions ? slots : 0);
    }

    /// All zeros if the shot, or the model, is too large to be remembered.
    Key key_of(Row events) const {
        Key key{};
        if (num_detectors_ > UINT16_MAX || static_cast<size_t>(events.size()) > kMaxEvents) return key;
        key[0] = static_cast<uint16_t>(events.size() + 1);
        std::transform(events.begin(), events.end(), key.begin() + 1,
                       [](Index event) { return static_cast<uint16_t>(event); });
        return key;
    }

    /// Returns whether it knew the shot, and if so fills in that row.
    bool recall(const Key& key, Results& results, size_t row) const {
        if (key[0] == 0) return false;
        const size_t slot = slot_of(key);
        if (std::memcmp(&keys_[slot], &key, sizeof key) != 0) return false;
        results.copy_row(row, answers_, slot);
        return true;
    }

    /// That of a shot that `recall` knew.
    Row solution(const Key& key) const {
        const Solution& kept = solutions_[slot_of(key)];
        return {kept.errors.data(), kept.errors.data() + kept.size};
    }

    /// An answer that needed members gives way only to another such, or to one of the commonest shots.
    void remember(const Key& key, const Results& results, size_t row, Row solution) {
        if (key[0] == 0 || static_cast<size_t>(solution.size()) > kMaxEvents) return;
        const size_t slot = slot_of(key);
        const bool is_common = key[0] <= 1 + kCommonEvents;
        if (!is_common && results.members[row] == 0 && answers_.members[slot] > 0) return;
        keys_[slot] = key;
        answers_.copy_row(slot, results, row);
        if (solutions_.empty()) return;
        solutions_[slot].size = solution.size();
        std::copy(solution.begin(), solution.end(), solutions_[slot].errors.begin());
    }

  private:
    struct Solution {
        Index size;
        std::array<Index, kMaxEvents> errors;
    };

    static constexpr size_t kCommonEvents = 2, kSlots = 1 << 16, kMaxBytes = 1 << 21;
    /// The shots of a larger model hardly ever repeat, unless they are nearly blank.
    static constexpr Index kFewDetectors = 1 << 10;

    size_t slot_of(const Key& key) const {
        uint64_t words[3];
        std::memcpy(words, &key, sizeof key);
        return scramble(scramble(scramble(words[0]) + words[1]) + words[2]) & (keys_.size() - 1);
    }

    Effort effort_;
    Index num_detectors_ = 0;
    std::vector<Key> keys_;
    Results answers_;
    std::vector<Solution> solutions_;
};

}  // namespace harmony
