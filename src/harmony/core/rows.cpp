#include "harmony/core/rows.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "harmony/core/bits.h"
#include "harmony/core/prefetch.h"
#include "harmony/core/require.h"

namespace harmony {

void check_indices(const std::vector<Index>& values, size_t count, Index bound, const char* name) {
    require_consistent(values.size() == count, name);
    for (Index value : values) require_consistent(0 <= value && value < bound, name);
}

void Rows::check(Index bound, const char* name) const {
    require_consistent(!offsets.empty() && offsets[0] == 0 && std::is_sorted(offsets.begin(), offsets.end()), name);
    check_indices(values, static_cast<size_t>(offsets.back()), bound, name);
}

Rows Rows::transposed(Index bound) const {
    Rows result;
    result.offsets.assign(static_cast<size_t>(bound) + 1, 0);
    for (Index value : values) result.offsets[value + 1]++;
    std::partial_sum(result.offsets.begin(), result.offsets.end(), result.offsets.begin());
    result.values.resize(values.size());
    std::vector<Index> next = result.offsets;
    for (Index row = 0; row < size(); row++) {
        for (Index value : (*this)[row]) result.values[next[value]++] = row;
    }
    return result;
}

void flip_rows(const Rows& rows, Row chosen, uint8_t* bits) {
    for (Index k = 0; k < chosen.size(); k++) {
        prefetch_rows(rows, chosen, k);
        for (Index bit : rows[chosen.first[k]]) flip_bit(bits, bit);
    }
}

void cancel_pairs(std::vector<Index>& items, size_t begin, std::vector<uint8_t>& flags) {
    for (size_t k = begin; k < items.size(); k++) flags[items[k]] ^= 1;
    size_t end = begin;
    for (size_t k = begin; k < items.size(); k++) {
        const Index item = items[end] = items[k];
        end += std::exchange(flags[item], uint8_t{0});
    }
    items.resize(end);
}

}  // namespace harmony
