#include "harmony/faults/moves.h"

#include <algorithm>

namespace harmony::faults {
namespace {

void refresh(double share, double scale, const Noise& noise, FaultList& list, Random& random) {
    size_t kept = 0;
    for (const Index fault : list) {
        if (random.uniform() >= share) list[kept++] = fault;
    }
    list.resize(kept);
    noise.add_draw(list, 0, noise.size(), share * scale, random);
}

void redraw(Index first, Index last, double scale, const Noise& noise, FaultList& list, Random& random) {
    const auto inside = [&](Index fault) { return first <= fault && fault < last; };
    list.erase(std::remove_if(list.begin(), list.end(), inside), list.end());
    noise.add_draw(list, first, last, scale, random);
}

/// A stretch that passes the end of the table goes on from its start.
void refresh_stretch(double share, double scale, const Noise& noise, FaultList& list, Random& random) {
    const double start = random.uniform(), end = start + share;
    const Index first = noise.quantile(start);
    if (end < 1) return redraw(first, std::min(noise.quantile(end) + 1, noise.size()), scale, noise, list, random);
    redraw(first, noise.size(), scale, noise, list, random);
    redraw(0, std::min(noise.quantile(end - 1), first), scale, noise, list, random);
}

void hop(double share, const Noise& noise, FaultList& list, Random& random) {
    for (Index& fault : list) {
        if (random.uniform() >= share) continue;
        const Row detectors = noise.detectors(fault);
        if (detectors.size() == 0) continue;
        const Index next = noise.draw_at(detectors.first[random.below(static_cast<size_t>(detectors.size()))], random);
        // The way back is one among the other fault's detectors.
        if (random.uniform() * noise.detectors(next).size() < detectors.size()) fault = next;
    }
}

}  // namespace

void apply(Move move, double strength, double scale, const Noise& noise, FaultList& list, Random& random) {
    switch (move) {
        case Move::kRefresh:
            return refresh(strength, scale, noise, list, random);
        case Move::kRefreshStretch:
            return refresh_stretch(strength, scale, noise, list, random);
        case Move::kHop:
            return hop(strength, noise, list, random);
    }
}

/// Just one of each pair flips the fault's first detector.
template <class Action>
void Regrouper::for_each_pair(Index fault, Action action) const {
    for (const Index first : noise_.faults_at(*noise_.detectors(fault).first)) {
        if (noise_.is_exclusive(first)) continue;
        const Index second = noise_.find(noise_.fingerprint(fault) ^ noise_.fingerprint(first));
        if (second != kNone) action(first, second, noise_.mean(first) * noise_.mean(second));
    }
}

double Regrouper::pair_weight(Index fault) {
    double& total = pair_weights_[fault];
    if (total < 0) {
        total = 0;
        if (noise_.is_exclusive(fault) || noise_.detectors(fault).size() == 0) return 0;
        for_each_pair(fault, [&](Index, Index, double weight) { total += weight; });
    }
    return total;
}

size_t Regrouper::find_partners(const FaultList& list, size_t place) {
    partners_.clear();
    if (noise_.is_exclusive(list[place])) return 0;
    const uint64_t own = noise_.fingerprint(list[place]);
    for (size_t other = 0; other < list.size(); other++) {
        if (other == place || noise_.find(own ^ noise_.fingerprint(list[other])) == kNone) continue;
        if (!noise_.is_exclusive(list[other])) partners_.push_back(other);
    }
    return partners_.size();
}

double Regrouper::merge_chance(const FaultList& list, size_t first, size_t second) {
    const auto ways = static_cast<double>(find_partners(list, first));
    return 1 / ways + 1 / static_cast<double>(find_partners(list, second));
}

void Regrouper::step(double scale, FaultList& list, Random& random) {
    if (list.empty()) return;
    const size_t place = random.below(list.size());
    const auto length = static_cast<double>(list.size());
    // Only exclusive faults care about the order, and none of them moves.
    if (random.uniform() < 0.5) {
        const Index whole = list[place];
        const double odds = scale * pair_weight(whole) / noise_.mean(whole) * length / (length + 1);
        const double threshold = random.uniform();
        if (threshold >= 2 * odds) return;  // No merge chance is above 2.
        double left = random.uniform() * pair_weight(whole);
        trial_ = list;
        trial_.push_back(whole);
        for_each_pair(whole, [&](Index first, Index second, double weight) {
            if (left >= 0) trial_[place] = first, trial_.back() = second;
            left -= weight;
        });
        if (threshold < odds * merge_chance(trial_, place, list.size())) list.swap(trial_);
    } else if (find_partners(list, place) > 0) {
        const size_t other = partners_[random.below(partners_.size())];
        const Index whole = noise_.find(noise_.fingerprint(list[place]) ^ noise_.fingerprint(list[other]));
        const double odds = scale * pair_weight(whole) / noise_.mean(whole) * (length - 1) / length;
        if (odds == 0 || random.uniform() * odds * merge_chance(list, place, other) >= 1) return;
        list[place] = whole;
        list.erase(list.begin() + static_cast<std::ptrdiff_t>(other));
    }
}

}  // namespace harmony::faults
