// Small codes meet the same few detection events again and again.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <vector>

#include "harmony/core/error_table.h"

namespace harmony {

/// Remembers answers to shots with few events, in bounded memory. A key holds the whole shot, so a hit is exact.
class AnswerCache {
  public:
    static constexpr size_t kMaxEvents = 11;
    /// One more than the number of events, then the events, then zeros. All zeros is no shot.
    using Key = std::array<uint16_t, 1 + kMaxEvents>;
    struct Entry {
        Key key{};
        std::array<uint8_t, 4> prediction{};
        Index members = 0;
        double posterior = 0;
        bool holds(const Key& other) const { return std::memcmp(&key, &other, sizeof(Key)) == 0; }
    };

    /// Returns false if the shot, or the model, is too large to be remembered.
    static bool make_key(const ErrorTable& errors, const uint8_t* shot, Key& key) {
        if (errors.num_detectors > kMaxDetectors || errors.prediction_bytes() > sizeof(Entry::prediction)) return false;
        key = {};
        size_t count = 0;
        for_each_set_bit(shot, errors.num_detectors, [&](Index detector) {
            if (++count <= kMaxEvents) key[count] = static_cast<uint16_t>(detector);
        });
        key[0] = static_cast<uint16_t>(count + 1);
        return count <= kMaxEvents;
    }
    static size_t num_events(const Key& key) { return key[0] - 1u; }

    /// The one place where this key can be. It may hold another.
    Entry& slot(const Key& key) {
        if (entries_.empty()) entries_.resize(kSlots);
        uint64_t hash = 0;
        for (size_t k = 0; k < key[0]; k++) hash = hash * (kMaxDetectors + 1) + key[k];
        return entries_[scramble(hash) % kSlots];
    }
    void clear() { entries_.clear(); }

  private:
    /// The shots of a larger model hardly ever repeat, unless they are so quiet that they cost little.
    static constexpr Index kMaxDetectors = 1 << 10;
    static constexpr size_t kSlots = 1 << 16;

    std::vector<Entry> entries_;
};

}  // namespace harmony
