#include "harmony/search/difference.h"

#include <utility>

namespace harmony {

Difference::Difference(const ErrorTable& errors, const ErrorWeights& weights)
    : errors_(errors), weights_(weights), flags_(errors.size()), owner_(errors.num_detectors, kNone) {}

const std::vector<Difference::Part>& Difference::split(Row from, Row to) {
    difference_.clear();
    for (Index error : to) flags_[error] = 1;
    for (Index error : from) {
        if (!flags_[error]) difference_.push_back(error);
        flags_[error] = 0;
    }
    const Index num_removed = static_cast<Index>(difference_.size());
    for (Index error : to) {
        if (flags_[error]) difference_.push_back(error);
        flags_[error] = 0;
    }

    const Index size = static_cast<Index>(difference_.size());
    connected_.reset(difference_.size());
    for (Index item = 0; item < size; item++) {
        for (Index detector : errors_.detectors[difference_[item]]) {
            if (owner_[detector] != kNone) connected_.merge(item, owner_[detector]);
            owner_[detector] = item;
        }
    }
    parts_.clear();
    part_of_.assign(difference_.size(), kNone);
    for (Index item = 0; item < size; item++) {
        const Index error = difference_[item];
        for (Index detector : errors_.detectors[error]) owner_[detector] = kNone;
        Index& index = part_of_[connected_.root(item)];
        if (index == kNone) {
            index = static_cast<Index>(parts_.size());
            parts_.push_back({0, 0, 0, 0});
        }
        Part& part = parts_[index];
        part.change += item < num_removed ? -weights_[error] : weights_[error];
        part.label ^= errors_.labels[error];
        part.end++;
    }
    Index filled = 0;
    for (Part& part : parts_) {
        part.begin = filled;
        filled += std::exchange(part.end, filled);
    }
    part_errors_.resize(difference_.size());
    for (Index item = 0; item < size; item++)
        part_errors_[parts_[part_of_[connected_.root(item)]].end++] = difference_[item];
    return parts_;
}

}  // namespace harmony
