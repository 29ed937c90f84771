#include "harmony/search/lone_errors.h"

#include <algorithm>
#include <cmath>

namespace harmony {
namespace {

/// In nats.
constexpr double kClearGap = 3;
/// Events so many levels apart belong to different errors: joining them would take more errors than it saves.
constexpr Index kLevelsApart = 4;
/// Counting the explanations of two errors may take this many look-ups for each error. Past that, none is clear.
constexpr int64_t kMostLookUpsPerError = 1000;

/// For each error, over its explanations by one or two others. Empty if they are too many to count.
/// Such an explanation closes a logical cycle of two or three errors, one of which flips an observable.
std::vector<double> odds_of_other_classes(const ErrorTable& errors, const ErrorIndex& index) {
    const FingerprintTable& table = index.by_detectors;
    const std::vector<Label>& labels = errors.labels;
    std::vector<double> odds(errors.size());
    auto add = [&](Index error, double weight) { odds[error] += std::exp(-weight); };
    int64_t look_ups = kMostLookUpsPerError * errors.size();
    for (Index a = 0; a < errors.size(); a++) {
        const Row own = errors.detectors[a];
        if (labels[a] == 0 || own.size() == 0) continue;
        const Row partners = index.fewest_at(own);
        if ((look_ups -= partners.size()) < 0) return {};
        // A cycle counts from the first of its errors that flips an observable.
        auto comes_later = [&](Index other) { return labels[other] == 0 || other > a; };
        const std::vector<double>& weights = errors.weights;
        for (Index b : partners) {
            if (table[a] == table[b] && comes_later(b)) add(a, weights[b]), add(b, weights[a]);
            if (table[a] == table[b]) continue;
            table.for_each(table[a] ^ table[b], [&](Index c) {
                if (!comes_later(b) || !comes_later(c) || (labels[a] ^ labels[b] ^ labels[c]) == 0) return;
                add(a, weights[b] + weights[c]), add(b, weights[a] + weights[c]), add(c, weights[a] + weights[b]);
            });
        }
    }
    return odds;
}

}  // namespace

LoneErrors::LoneErrors(const Model& model, const ErrorIndex& index, const Levels& levels)
    : errors_(model.errors), levels_(levels) {
    const std::vector<double> others = odds_of_other_classes(errors_, index);
    double lightest = HUGE_VAL;
    for (Index error = 0; error < errors_.size(); error++) {
        if (errors_.detectors[error].size() > 0) lightest = std::min(lightest, errors_.weights[error]);
    }
    clear_.resize(1 + 3 * static_cast<size_t>(model.num_given_errors) / 2);
    for (Index error = 0; error < model.num_given_errors && !others.empty(); error++) {
        const double weight = errors_.weights[error] + kClearGap;
        if (weight > 3 * lightest || others[error] > std::exp(-weight)) continue;
        ClearError& slot = clear_[slot_of(index.by_detectors[error])];
        if (slot.error != kNone) continue;
        const Row flipped = errors_.observables[error];
        slot = {index.by_detectors[error], error,
                flipped.size() > 1    ? kSeveral
                : flipped.size() == 1 ? *flipped.begin()
                                      : kNone};
        largest_ = std::max(largest_, errors_.detectors[error].size());
    }
    most_events_ = static_cast<size_t>(largest_) * static_cast<size_t>(1 + levels.size() / kLevelsApart);
}

size_t LoneErrors::slot_of(uint64_t fingerprint) const {
    size_t slot = home_of(fingerprint);
    while (clear_[slot].error != kNone && clear_[slot].fingerprint != fingerprint) {
        if (++slot == clear_.size()) slot = 0;
    }
    return slot;
}

bool LoneErrors::explain(Row events, Scratch& scratch, std::vector<Index>& found, uint8_t* prediction) const {
    scratch.clear();
    found.clear();
    for (Index detector : events) scratch.emplace_back(levels_.of_detector[detector], detector);
    std::sort(scratch.begin(), scratch.end());
    for (size_t next = 0; next < scratch.size();) {
        uint64_t fingerprint = 0;
        do {
            fingerprint ^= scramble(static_cast<uint64_t>(scratch[next++].second));
        } while (next < scratch.size() && scratch[next].first - scratch[next - 1].first < kLevelsApart);
        const ClearError& clear = clear_[slot_of(fingerprint)];
        if (clear.error == kNone) {
            flip_rows(errors_.observables, found, prediction);  // Back to what it was.
            return false;
        }
        found.push_back(clear.error);
        if (clear.observable >= 0) flip_bit(prediction, clear.observable);
        if (clear.observable == kSeveral)
            flip_rows(errors_.observables, Row{&clear.error, &clear.error + 1}, prediction);
    }
    return true;
}

}  // namespace harmony
