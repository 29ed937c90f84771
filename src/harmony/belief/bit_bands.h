// Sets of bits that lie close together in a long range. Work on them follows their spread, not the range.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "harmony/core/bits.h"

namespace harmony {

struct BitBlock {
    static constexpr int kWords = 4, kShift = 8;
    uint64_t words[kWords] = {};

    static Index holding(Index bit) { return bit >> kShift; }
    bool test(Index bit) const { return words[bit >> 6 & (kWords - 1)] >> (bit & 63) & 1; }
    void flip(Index bit) { words[bit >> 6 & (kWords - 1)] ^= uint64_t{1} << (bit & 63); }
    void set(Index bit) { words[bit >> 6 & (kWords - 1)] |= uint64_t{1} << (bit & 63); }
    bool any() const { return (words[0] | words[1] | words[2] | words[3]) != 0; }
    void operator^=(const BitBlock other) {
        for (int k = 0; k < kWords; k++) words[k] ^= other.words[k];
    }
    BitBlock operator&(BitBlock other) const {
        for (int k = 0; k < kWords; k++) other.words[k] &= words[k];
        return other;
    }

    /// Calls `action` with each set bit, as if this were block number `block`.
    template <class Action>
    void for_each(Index block, Action action) const {
        // One loop over all the words, since each loop's end costs a mispredicted branch.
        uint64_t left[kWords], busy = 0;
        for (int k = 0; k < kWords; k++) {
            left[k] = words[k];
            busy |= static_cast<uint64_t>(words[k] != 0) << k;
        }
        while (busy != 0) {
            const int k = lowest_bit(busy);
            const uint64_t word = left[k];
            left[k] = word & (word - 1);
            busy &= busy - (left[k] == 0);
            action((block << kShift) + 64 * k + lowest_bit(word));
        }
    }
};

/// The blocks from `first` up to `last` of a set whose other blocks are empty.
struct BitSpan {
    const BitBlock* blocks;
    Index first, last;

    const BitBlock& operator[](Index block) const { return blocks[block - first]; }
    template <class Action>
    void for_each(Action action) const {
        for (Index block = first; block < last; block++) (*this)[block].for_each(block, action);
    }
};

/// A set that stores only its span.
class BitBand {
  public:
    void set_only(Index bit) {
        first_ = BitBlock::holding(bit);
        last_ = first_ + 1;
        blocks_.resize(1);
        blocks_[0] = {};
        blocks_[0].flip(bit);
    }
    BitSpan span() const { return {blocks_.data(), first_, last_}; }
    bool test(Index bit) const {
        const Index block = BitBlock::holding(bit);
        return first_ <= block && block < last_ && blocks_[block - first_].test(bit);
    }
    void operator^=(BitSpan other) {
        if (other.first < first_ || other.last > last_) widen(other);
        for (Index block = other.first; block < other.last; block++) blocks_[block - first_] ^= other[block];
    }

  private:
    void widen(BitSpan other) {
        const Index first = std::min(first_, other.first);
        blocks_.insert(blocks_.begin(), static_cast<size_t>(first_ - first), {});
        first_ = first;
        last_ = std::max(last_, other.last);
        blocks_.resize(last_ - first_);
    }

    Index first_ = 0, last_ = 0;
    std::vector<BitBlock> blocks_;
};

/// A set with room for the whole range, which remembers where it has been written.
class BitSum {
  public:
    void make_room(Index num_bits) {
        blocks_.resize(std::max(blocks_.size(), static_cast<size_t>(BitBlock::holding(num_bits)) + 1));
    }
    void clear() {
        for (Index block = first_; block < last_; block++) blocks_[block] = {};
        first_ = INT32_MAX;
        last_ = 0;
    }
    /// Whether nothing has been written since `clear`. If so, there is no span.
    bool empty() const { return last_ == 0; }
    BitSpan span() const { return {blocks_.data() + first_, first_, last_}; }
    const BitBlock& operator[](Index block) const { return blocks_[block]; }
    bool test(Index bit) const { return blocks_[BitBlock::holding(bit)].test(bit); }
    void flip(Index bit) { block_with(bit).flip(bit); }
    void set(Index bit) { block_with(bit).set(bit); }
    void operator^=(BitSpan other) {
        include(other.first, other.last);
        for (Index block = other.first; block < other.last; block++) blocks_[block] ^= other[block];
    }
    /// Drops empty blocks from both ends of the span, but keeps one.
    void trim() {
        while (last_ - first_ > 1 && !blocks_[first_].any()) first_++;
        while (last_ - first_ > 1 && !blocks_[last_ - 1].any()) last_--;
    }

  private:
    BitBlock& block_with(Index bit) {
        const Index block = BitBlock::holding(bit);
        include(block, block + 1);
        return blocks_[block];
    }
    void include(Index first, Index last) {
        first_ = std::min(first_, first);
        last_ = std::max(last_, last);
    }

    Index first_ = INT32_MAX, last_ = 0;
    std::vector<BitBlock> blocks_;
};

}  // namespace harmony
