// Union-find over the items 0 to size - 1.
#pragma once

#include <numeric>
#include <vector>

#include "harmony/core/rows.h"

namespace harmony {

class DisjointSets {
  public:
    void reset(size_t size) {
        parent_.resize(size);
        std::iota(parent_.begin(), parent_.end(), 0);
    }
    Index root(Index item) {
        while (parent_[item] != item) item = parent_[item] = parent_[parent_[item]];
        return item;
    }
    /// The root of `into` becomes the root of both.
    void merge(Index item, Index into) {
        const Index target = root(into);
        parent_[root(item)] = target;
    }

  private:
    std::vector<Index> parent_;
};

}  // namespace harmony
