#include "harmony/search/lone_errors.h"

#include <algorithm>
#include <cmath>

#include "harmony/core/fingerprint_table.h"

namespace harmony {
namespace {

/// In nats.
constexpr double kClearGap = 3;
/// Events so many levels apart belong to different errors: joining them would take more errors than it saves.
constexpr Index kLevelsApart = 4;
constexpr Index kErrorsPerBucket = 4;
/// Counting the explanations of two errors may take this many look-ups for each error. Past that, none is clear.
constexpr int64_t kMostLookUpsPerError = 1000;

/// For each error, over its explanations by one or two others. Empty if they are too many to count.
/// Such an explanation closes a logical cycle of two or three errors, one of which flips an observable.
std::vector<double> odds_of_other_classes(const ErrorTable& errors, const FingerprintTable& table) {
    const Rows errors_at = errors.detectors.transposed(errors.num_detectors);
    const std::vector<Label>& labels = errors.labels;
    std::vector<double> odds(errors.size());
    auto add = [&](Index error, double weight) { odds[error] += std::exp(-weight); };
    int64_t look_ups = kMostLookUpsPerError * errors.size();
    for (Index a = 0; a < errors.size(); a++) {
        const Row own = errors.detectors[a];
        if (labels[a] == 0 || own.size() == 0) continue;
        const Row partners = errors_at[*std::min_element(
            own.begin(), own.end(), [&](Index d, Index e) { return errors_at[d].size() < errors_at[e].size(); })];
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

LoneErrors::LoneErrors(const Model& model, const Levels& levels) : errors_(model.errors), levels_(levels) {
    const FingerprintTable table(fingerprints_of(errors_.detectors));
    const std::vector<double> others = odds_of_other_classes(errors_, table);
    double lightest = HUGE_VAL;
    for (Index error = 0; error < errors_.size(); error++) {
        if (errors_.detectors[error].size() > 0) lightest = std::min(lightest, errors_.weights[error]);
    }
    starts_.resize(2 + errors_.size() / kErrorsPerBucket);
    Rows buckets;
    Index largest = 0;
    for (Index error = 0; error < model.num_given_errors && !others.empty(); error++) {
        const double weight = errors_.weights[error] + kClearGap;
        if (weight <= 3 * lightest && others[error] <= std::exp(-weight)) {
            buckets.values.push_back(bucket_of(table[error]));
            largest = std::max(largest, errors_.detectors[error].size());
        }
        buckets.end_row();
    }
    const Rows by_bucket = buckets.transposed(static_cast<Index>(starts_.size() - 1));
    starts_ = by_bucket.offsets;
    clear_.reserve(by_bucket.values.size());
    for (Index error : by_bucket.values) clear_.push_back({table[error], error, errors_.labels[error] != 0});
    most_events_ = static_cast<size_t>(largest) * static_cast<size_t>(1 + levels.size() / kLevelsApart);
}

bool LoneErrors::explain(Row events, Scratch& scratch, std::vector<Index>& found, uint8_t* prediction) const {
    scratch.clear();
    found.clear();
    for (Index detector : events) scratch.emplace_back(levels_.of_detector[detector], detector);
    std::sort(scratch.begin(), scratch.end());
    bool flips_observables = false;
    for (size_t next = 0; next < scratch.size();) {
        uint64_t fingerprint = 0;
        do {
            fingerprint ^= scramble(static_cast<uint64_t>(scratch[next++].second));
        } while (next < scratch.size() && scratch[next].first - scratch[next - 1].first < kLevelsApart);
        const Index bucket = bucket_of(fingerprint);
        const ClearError *first = clear_.data() + starts_[bucket], *last = clear_.data() + starts_[bucket + 1];
        first = std::find_if(first, last, [&](const ClearError& each) { return each.fingerprint == fingerprint; });
        if (first == last) return false;
        found.push_back(first->error);
        flips_observables |= first->flips_observables;
    }
    if (flips_observables) flip_rows(errors_.observables, found, prediction);
    return true;
}

}  // namespace harmony
