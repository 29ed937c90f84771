// Finds items by their fingerprints. Most that are asked for are absent, and that answer takes one read.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "harmony/core/bits.h"

namespace harmony {

/// For each row, the XOR of a random word for each of its values.
inline std::vector<uint64_t> fingerprints_of(const Rows& rows) {
    std::vector<uint64_t> fingerprints(rows.size());
    for (Index row = 0; row < rows.size(); row++) fingerprints[row] = fingerprint_of(rows[row]);
    return fingerprints;
}

class FingerprintTable {
  public:
    /// Of the items that share a fingerprint, only so many can be found. That bounds the work of every search.
    static constexpr int kMostAlike = 32;

    explicit FingerprintTable(std::vector<uint64_t> fingerprints = {}) : fingerprints_(std::move(fingerprints)) {
        size_t size = 8;
        while (size <= 2 * fingerprints_.size()) size *= 2;
        slots_.assign(size, kNone);
        filter_.resize(size / 8);
        for (size_t item = 0; item < fingerprints_.size(); item++) {
            filter_[fingerprints_[item] & (filter_.size() - 1)] |= mark_of(fingerprints_[item]);
            size_t slot = fingerprints_[item] & (size - 1);
            int alike = 0;
            for (; slots_[slot] != kNone; slot = (slot + 1) & (size - 1))
                alike += fingerprints_[slots_[slot]] == fingerprints_[item];
            if (alike < kMostAlike) slots_[slot] = static_cast<Index>(item);
        }
    }

    uint64_t operator[](Index item) const { return fingerprints_[item]; }

    /// Calls `action` with each item that has this fingerprint.
    template <class Action>
    void for_each(uint64_t fingerprint, Action action) const {
        const uint64_t mark = mark_of(fingerprint);
        if ((filter_[fingerprint & (filter_.size() - 1)] & mark) != mark) return;
        const size_t mask = slots_.size() - 1;
        for (size_t slot = fingerprint & mask; slots_[slot] != kNone; slot = (slot + 1) & mask) {
            if (fingerprints_[slots_[slot]] == fingerprint) action(slots_[slot]);
        }
    }

    /// One such item, or kNone.
    Index find(uint64_t fingerprint) const {
        Index found = kNone;
        for_each(fingerprint, [&](Index item) { found = item; });
        return found;
    }

  private:
    static uint64_t mark_of(uint64_t fingerprint) {
        return uint64_t{1} << (fingerprint >> 58) | uint64_t{1} << (fingerprint >> 52 & 63);
    }

    std::vector<uint64_t> fingerprints_;
    /// Open-addressed, by the low bits.
    std::vector<Index> slots_;
    /// A Bloom filter, small enough to stay in the cache.
    std::vector<uint64_t> filter_;
};

}  // namespace harmony
