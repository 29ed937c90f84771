#include "harmony/faults/noise.h"

#include <algorithm>
#include <utility>

#include "harmony/core/bits.h"
#include "harmony/core/require.h"

namespace harmony::faults {
namespace {

/// A list of this many faults takes a gigabyte.
constexpr double kMostFaultsDrawn = 2.5e8;

}  // namespace

Noise::Noise(std::vector<double> means, Rows detectors, Rows observables, std::vector<Index> channels,
             Index num_detectors, Index num_observables)
    : means_(std::move(means)),
      detectors_(std::move(detectors)),
      observables_(std::move(observables)),
      channels_(std::move(channels)),
      num_detectors_(num_detectors),
      num_observables_(num_observables) {
    require_consistent(num_detectors >= 0 && num_observables >= 0, "sizes");
    detectors_.check(num_detectors, "detectors");
    observables_.check(num_observables, "observables");
    const auto count = static_cast<size_t>(size());
    require_consistent(observables_.size() == size() && means_.size() == count && channels_.size() == count, "sizes");
    for (const double mean : means_) {
        require_consistent(mean > 0 && std::isfinite(mean), "means");
        cumulative_.push_back(cumulative_.back() + mean);
    }

    faults_at_ = detectors_.transposed(num_detectors);
    for (Index detector = 0; detector < num_detectors; detector++) {
        double sum = 0;
        for (const Index fault : faults_at_[detector]) cumulative_at_.push_back(sum += means_[fault]);
    }

    std::vector<uint64_t> words(count);
    for (Index fault = 0; fault < size(); fault++) {
        for (const Index detector : detectors_[fault]) words[fault] ^= scramble(2 * static_cast<uint64_t>(detector));
        for (const Index observable : observables_[fault])
            words[fault] ^= scramble(2 * static_cast<uint64_t>(observable) + 1);
        has_channels_ |= is_exclusive(fault);
    }
    fingerprints_ = FingerprintTable(std::move(words));
    for (Index fault = 0; fault < size(); fault++) {
        require_consistent(is_exclusive(fault) || find(fingerprint(fault)) == fault, "two faults with the same effect");
    }
}

Index Noise::quantile(double share) const {
    const auto after = std::upper_bound(cumulative_.begin() + 1, cumulative_.end(), share * total_mean());
    return static_cast<Index>(after - cumulative_.begin()) - 1;
}

Index Noise::draw_at(Index detector, Random& random) const {
    const double* first = cumulative_at_.data() + faults_at_.offsets[detector];
    const double* last = cumulative_at_.data() + faults_at_.offsets[detector + 1] - 1;
    return faults_at_[detector].first[std::upper_bound(first, last, random.uniform() * *last) - first];
}

void Noise::add_draw(FaultList& list, Index first, Index last, double scale, Random& random) const {
    const double start = cumulative_[first], width = cumulative_[last] - start, expected = scale * width;
    require(scale >= 0 && expected <= kMostFaultsDrawn, "The scale of the noise is negative or too large.");
    for (double time = random.exponential(); time < expected; time += random.exponential()) {
        const auto from = cumulative_.begin() + first + 1, to = cumulative_.begin() + last;
        const auto after = std::upper_bound(from, to, start + time / expected * width);
        insert(list, static_cast<Index>(after - cumulative_.begin()) - 1, random);
    }
}

void Noise::insert(FaultList& list, Index fault, Random& random) const {
    const size_t place = has_channels_ ? random.below(list.size() + 1) : list.size();
    list.insert(list.begin() + static_cast<std::ptrdiff_t>(place), fault);
}

void Noise::select_acting(Row list, FaultList& acting) const {
    acting.assign(list.begin(), list.end());
    if (!has_channels_) return;
    const auto before = [&](Index a, Index b) { return channels_[a] < channels_[b]; };
    const auto excludes = [&](Index a, Index b) { return is_exclusive(a) && channels_[a] == channels_[b]; };
    std::stable_sort(acting.begin(), acting.end(), before);
    acting.erase(std::unique(acting.begin(), acting.end(), excludes), acting.end());
}

void Noise::flip(const FaultList& acting, uint8_t* events, uint8_t* flips) const {
    flip_rows(detectors_, acting, events);
    flip_rows(observables_, acting, flips);
}

}  // namespace harmony::faults
