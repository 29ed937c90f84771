// Lists of indices.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace harmony {

using Index = int32_t;
constexpr Index kNone = -1;

struct Row {
    const Index* first = nullptr;
    const Index* last = nullptr;
    const Index* begin() const { return first; }
    const Index* end() const { return last; }
    Index size() const { return static_cast<Index>(last - first); }
};

inline Row row_of(const std::vector<Index>& values) { return {values.data(), values.data() + values.size()}; }

/// A list of lists of indices.
struct Rows {
    std::vector<Index> offsets{0};
    std::vector<Index> values;

    Index size() const { return static_cast<Index>(offsets.size() - 1); }
    Row operator[](Index row) const { return {values.data() + offsets[row], values.data() + offsets[row + 1]}; }
    /// Makes a row of the values that were appended since the last one.
    void end_row() { offsets.push_back(static_cast<Index>(values.size())); }
    void add_row(Row row) {
        values.insert(values.end(), row.begin(), row.end());
        end_row();
    }
    void clear() {
        offsets.resize(1);
        values.clear();
    }
    /// Throws unless the offsets are sound and every value is in [0, bound).
    void check(Index bound, const char* name) const;
    /// For each value in [0, bound), the rows that hold it.
    Rows transposed(Index bound) const;
};

/// Flips, in a bit-packed array, the bits that the chosen rows list.
void flip_rows(const Rows& rows, Row chosen, uint8_t* bits);
inline void flip_rows(const Rows& rows, const std::vector<Index>& chosen, uint8_t* bits) {
    flip_rows(rows, row_of(chosen), bits);
}

/// From `begin` on, keeps one copy of each item that occurs an odd number of times. `flags` is all zero, and stays so.
void cancel_pairs(std::vector<Index>& items, size_t begin, std::vector<uint8_t>& flags);

/// Throws unless there are `count` values, all in [0, bound).
void check_indices(const std::vector<Index>& values, size_t count, Index bound, const char* name);

}  // namespace harmony
