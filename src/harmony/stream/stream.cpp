#include "harmony/stream/stream.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "harmony/search/commit_region.h"

namespace harmony {
namespace {

/// As `NEVER` and `MAX_STRENGTH` in `_model/strength.py`.
constexpr double kNever = 1e-100, kMaxStrength = 50;

/// Flips, from bit `to` of `target` on, the `count` bits of `source` from bit `from` on.
void flip_range(const uint8_t* source, int64_t from, Index count, uint8_t* target, Index to) {
    const auto skipped = static_cast<Index>(from & 7);
    for_each_set_bit(source + (from >> 3), skipped + count, [&](Index bit) {
        if (bit >= skipped) flip_bit(target, to + bit - skipped);
    });
}

double strengthened(double probability, double gain) {
    const double strength = std::min(-std::log1p(-2 * probability), kMaxStrength) + gain;
    return strength > 0 ? -std::expm1(-strength) / 2 : kNever;
}

}  // namespace

Stream::Stream(std::shared_ptr<const Schedule> schedule, size_t shots, bool with_confidence)
    : schedule_(std::move(schedule)),
      with_confidence_(with_confidence),
      results_(schedule_->windows.front().decoder->errors(), shots, with_confidence),
      culprits_(shots, -1),
      base_(-8 * static_cast<int64_t>(packed_bytes(schedule_->reach_back))),
      // A reweighed error may reach as far past a window as the window is long.
      held_bytes_(packed_bytes(schedule_->reach_back) + 2 * packed_bytes(schedule_->reach) + 1),
      held_(shots * held_bytes_) {
    std::fill(results_.confidence.begin(), results_.confidence.end(), 1.0);
    std::fill(results_.observable_confidence.begin(), results_.observable_confidence.end(), 1.0);
}

void Stream::push(const uint8_t* events, int64_t count, const Poll& poll) {
    require(0 <= count && count <= remaining(), "The push goes past the last detector.");
    require(!is_busy_.exchange(true), "An earlier push was interrupted, or is still running. Start a new stream.");
    const auto row_bytes = static_cast<size_t>((count + 7) / 8);
    for (int64_t done = 0; start_ < schedule_->num_detectors;) {
        const int64_t missing = std::max<int64_t>(start_ + schedule_->needs[window_index()] - pushed_, 0);
        const auto taken = static_cast<Index>(std::min(missing, count - done));
        for (size_t shot = 0; shot < shots() && taken > 0; shot++) {
            flip_range(events + shot * row_bytes, done, taken, held(shot), static_cast<Index>(pushed_ - base_));
        }
        done += taken;
        pushed_ += taken;
        if (taken < missing) break;
        decode_window(poll);
        poll();
    }
    is_busy_ = false;
}

void Stream::reweigh(Reweighed error) {
    require(!is_busy_, "An earlier push was interrupted, or is still running. Start a new stream.");
    require(pushed_ <= error.first && error.first < schedule_->num_detectors,
            "An error's probabilities must come no later than its first detector.");
    require_consistent(error.gains.size() == shots() && error.is_flipped.size() == shots(), "the shots of an error");
    for (double gain : error.gains) require_consistent(std::isfinite(gain), "the gain of an error");
    check_indices(error.detectors, error.detectors.size(), schedule_->reach, "the detectors of an error");
    check_indices(error.observables, error.observables.size(), schedule_->num_observables, "an error's observables");
    const int64_t first = error.first;
    reweighed_.emplace(first, std::move(error));
}

void Stream::flip(size_t shot, Row detectors, Row observables, Index offset) {
    for (Index detector : detectors) flip_bit(held(shot), place_of(offset + detector));
    for (Index observable : observables) flip_bit(&results_.predictions[shot * results_.prediction_bytes], observable);
}

void Stream::decode_window(const Poll& poll) {
    const Window& window = schedule_->windows[window_index()];
    const ErrorTable& errors = window.decoder->errors();
    const CommitRegion region(errors, window.effort.commit);
    find_reweighed(window);
    events_.assign(shots() * errors.shot_bytes(), 0);
    Batch batch{events_.data(), shots()};
    for (size_t shot = 0; shot < shots(); shot++) {
        condition(window, shot, batch.overlay);
        uint8_t* const events = events_.data() + shot * errors.shot_bytes();
        flip_range(held(shot), place_of(0), window.size(), events, 0);
        for (Index herald : window.heralds) {
            if (0 <= herald && herald < window.size() && has_bit(events, herald)) flip_bit(events, herald);
        }
        check_parities(window, shot, events);
    }

    const bool is_last = start_ + window.effort.commit == schedule_->num_detectors;
    const Results found = window.decoder->decode(batch, {window.effort, with_confidence_, !is_last, nullptr, poll});
    for (size_t shot = 0; shot < shots(); shot++) {
        if (with_confidence_) add_confidence(shot, found);
        if (is_last) continue;
        for (Index error : found.solutions[static_cast<Index>(shot)]) {
            if (region.holds(error)) flip(shot, errors.detectors[error], errors.observables[error]);
        }
    }
    for (size_t k = 0; is_last && k < found.predictions.size(); k++) results_.predictions[k] ^= found.predictions[k];
    slide(window.effort.commit);
}

/// Lists the reweighed errors of the window, and applies the known flips of those that are new in it.
void Stream::find_reweighed(const Window& window) {
    in_window_.clear();
    reweighed_.erase(reweighed_.begin(), reweighed_.lower_bound(start_));
    for (auto& [first, error] : reweighed_) {
        if (first >= start_ + window.size()) break;
        const auto offset = static_cast<Index>(first - start_);
        for (size_t shot = 0; shot < shots(); shot++) {
            if (std::exchange(error.is_flipped[shot], uint8_t{0})) {
                flip(shot, row_of(error.detectors), row_of(error.observables), offset);
            }
        }
        uint64_t fingerprint = 0;
        for (Index observable : error.observables) fingerprint ^= label_of(observable);
        for (Index detector : error.detectors) {
            if (offset + detector < window.size())
                fingerprint ^= scramble(2 * static_cast<uint64_t>(offset + detector));
        }
        // One that is cut may have no like in the window. It is far from what is committed, and a later window has it.
        const Index own = schedule_->find_error(window_index(), fingerprint);
        if (own != kNone) in_window_.emplace_back(own, &error);
    }
}

/// Applies the shot's known flips, and adds its own probabilities to the overlay.
void Stream::condition(const Window& window, size_t shot, Overlay& overlay) {
    flip(shot, row_of(window.flipped_detectors), row_of(window.flipped_observables));
    if (window.heralds.empty() && in_window_.empty()) return;
    gains_.resize(std::max(gains_.size(), window.probabilities.size()));
    auto gain = [&](Index error, double amount) {
        gainers_.push_back(error);
        gains_[error] += amount;
    };
    for (Index herald = 0; herald < static_cast<Index>(window.heralds.size()); herald++) {
        if (!has_bit(held(shot), place_of(window.heralds[herald]))) continue;
        flip(shot, window.herald_flips.detectors[herald], window.herald_flips.observables[herald]);
        const Rows& errors = window.heralded_errors;
        for (Index k = errors.offsets[herald]; k < errors.offsets[herald + 1]; k++) {
            gain(errors.values[k], window.herald_gains[k]);
        }
    }
    for (const auto& [own, error] : in_window_) gain(own, error->gains[shot]);
    for (Index error : gainers_) {
        if (gains_[error] == 0) continue;
        overlay.errors.values.push_back(error);
        overlay.probabilities.push_back(strengthened(window.probabilities[error], std::exchange(gains_[error], 0.0)));
    }
    gainers_.clear();
    overlay.errors.end_row();
}

/// Mends the events that the window cannot explain, so that the other shots go on. Unless the shot is impossible, an
/// earlier window may have committed wrongly, and the prediction is a guess.
void Stream::check_parities(const Window& window, size_t shot, uint8_t* events) {
    for (Index check = 0; check < window.checks.size(); check++) {
        Index fired = kNone;
        bool is_odd = false;
        for (Index detector : window.checks[check]) {
            if (!has_bit(events, detector)) continue;
            fired = fired == kNone ? detector : std::min(fired, detector);
            is_odd = !is_odd;
        }
        if (!is_odd) continue;
        flip_bit(events, *window.checks[check].begin());
        if (window.is_binding[check] && culprits_[shot] < 0) culprits_[shot] = start_ + fired;
        if (!with_confidence_) continue;
        results_.confidence[shot] = 0;
        results_.failure_probability[shot] = 1;
        std::fill_n(results_.observable_confidence.data() + shot * results_.num_observables, results_.num_observables,
                    0.5);
    }
}

/// The prediction is right if it was right so far and the window is too, or if both are wrong in the same way. For the
/// chance of that, the observables are taken to be independent given a failure, which is exact for a single one.
void Stream::add_confidence(size_t shot, const Results& found) {
    double& confidence = results_.confidence[shot];
    double& failed = results_.failure_probability[shot];
    const double fails = found.failure_probability[shot];
    double cancels = confidence > 0 ? failed * fails : 0, least = 1;
    for (size_t k = shot * results_.num_observables; k < (shot + 1) * results_.num_observables; k++) {
        const double flipped = 1 - results_.observable_confidence[k], flips = 1 - found.observable_confidence[k];
        if (cancels > 0) cancels *= 1 - either(std::min(flipped / failed, 1.0), std::min(flips / fails, 1.0));
        least = std::min(least, results_.observable_confidence[k] = 1 - either(flipped, flips));
    }
    confidence = std::clamp(confidence * found.confidence[shot] + cancels, 0.0, std::max(least, 0.0));
    // One less the confidence has lost its digits if that is near 1, and only there do failures rarely cancel.
    constexpr double kRare = 1e-9;
    failed = failed + fails < kRare ? failed + fails : 1 - confidence;
}

void Stream::slide(Index commit) {
    start_ += commit;
    const auto dropped = static_cast<size_t>(start_ - schedule_->reach_back - base_) / 8;
    for (size_t shot = 0; shot < shots(); shot++) {
        std::memmove(held(shot), held(shot) + dropped, held_bytes_ - dropped);
        std::fill_n(held(shot) + held_bytes_ - dropped, dropped, uint8_t{0});
    }
    base_ += 8 * static_cast<int64_t>(dropped);
    if (++place_ < schedule_->cycles[cycle_].size()) return;
    place_ = 0;
    if (++repeat_ < schedule_->repeats[cycle_]) return;
    repeat_ = 0;
    cycle_++;
}

}  // namespace harmony
