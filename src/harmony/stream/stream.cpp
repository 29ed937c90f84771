#include "harmony/stream/stream.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "harmony/search/commit_region.h"

namespace harmony {
namespace {

/// Flips, from bit `to` of `target` on, the `count` bits of `source` from bit `from` on.
void flip_range(const uint8_t* source, int64_t from, Index count, uint8_t* target, Index to) {
    const auto skipped = static_cast<Index>(from & 7);
    for_each_set_bit(source + (from >> 3), skipped + count, [&](Index bit) {
        if (bit >= skipped) flip_bit(target, to + bit - skipped);
    });
}

}  // namespace

Stream::Stream(std::shared_ptr<const Schedule> schedule, size_t shots, bool with_confidence, bool with_errors)
    : schedule_(std::move(schedule)),
      with_confidence_(with_confidence),
      results_(schedule_->windows.front().decoder->errors(), shots, with_confidence),
      culprits_(shots, -1),
      errors_(with_errors ? shots : 0),
      base_(-schedule_->margin),
      held_bytes_(packed_bytes(schedule_->largest_frame) + 1),
      held_(2 * shots * held_bytes_) {
    std::fill(results_.confidence.begin(), results_.confidence.end(), 1.0);
    std::fill(results_.observable_confidence.begin(), results_.observable_confidence.end(), 1.0);
}

void Stream::push(const uint8_t* events, int64_t count, const Poll& poll, const Condition& condition) {
    require(0 <= count && count <= remaining(), "The push goes past the last detector.");
    require(!is_busy_.exchange(true), "An earlier push was interrupted, or is still running. Start a new stream.");
    const auto row_bytes = static_cast<size_t>((count + 7) / 8);
    for (int64_t done = 0; start_ < schedule_->num_detectors;) {
        const Window& window = schedule_->windows[window_index()];
        const int64_t missing = std::max<int64_t>(start_ + window.size() + window.wait - pushed_, 0);
        const auto taken = static_cast<Index>(std::min(missing, count - done));
        for (size_t shot = 0; shot < shots() && taken > 0; shot++) {
            flip_range(events + shot * row_bytes, done, taken, arrived(shot), static_cast<Index>(pushed_ - base_));
        }
        done += taken;
        pushed_ += taken;
        if (taken < missing) break;
        decode_window(poll, condition);
        poll();
    }
    is_busy_ = false;
}

void Stream::decode_window(const Poll& poll, const Condition& condition) {
    const Window& window = schedule_->windows[window_index()];
    copy_arrived(0, window.size(), events_);
    Conditioned known = conditioned(window, condition);
    apply(window, known);
    for (size_t shot = 0; shot < shots(); shot++) {
        uint8_t* const events = events_.data() + shot * packed_bytes(window.size());
        flip_range(flipped(shot), place_of(0), window.size(), events, 0);
        for (size_t k = 0; k < window.visible.size(); k++) events[k] &= window.visible[k];
        mend_parities(window, shot, events);
    }

    const bool is_last = start_ + window.effort.commit == schedule_->num_detectors;
    const Request request{window.effort, with_confidence_, !is_last || !errors_.empty(), nullptr, poll};
    const Results found = window.decoder->decode({events_.data(), shots(), std::move(known.overlay)}, request);
    for (size_t shot = 0; shot < shots(); shot++) {
        if (with_confidence_) add_confidence(shot, found);
        if (request.solutions) commit(window, shot, found.solutions[static_cast<Index>(shot)], is_last);
    }
    for (size_t k = 0; is_last && k < found.predictions.size(); k++) results_.predictions[k] ^= found.predictions[k];
    slide(window.effort.commit);
}

void Stream::copy_arrived(Index first, Index count, std::vector<uint8_t>& rows) {
    rows.assign(shots() * packed_bytes(count), 0);
    for (size_t shot = 0; shot < shots(); shot++) {
        flip_range(arrived(shot), place_of(first), count, rows.data() + shot * packed_bytes(count), 0);
    }
}

Conditioned Stream::conditioned(const Window& window, const Condition& condition) {
    const size_t width = packed_bytes(schedule_->frame_size(window)), class_width = results_.prediction_bytes;
    if (condition || window.heralds) copy_arrived(-schedule_->margin, schedule_->frame_size(window), frames_);
    if (auto own = condition ? condition(window_index(), start_, frames_) : std::nullopt) {
        require_consistent(own->detectors.size() == frames_.size() && own->observables.size() == shots() * class_width,
                           "the known flips");
        require_consistent(own->culprits.empty() || own->culprits.size() == shots(), "the impossible shots");
        return std::move(*own);
    }
    Conditioned known;
    if (window.possibility) known.culprits = window.possibility->first_violations(events_.data(), shots());
    if (!window.heralds && window.flipped_detectors.empty() && window.flipped_observables.empty()) return known;
    known.detectors.resize(shots() * width);
    known.observables.resize(shots() * class_width);
    for (size_t shot = 0; shot < shots(); shot++) {
        for (Index each : window.flipped_detectors) flip_bit(&known.detectors[shot * width], each);
        for (Index each : window.flipped_observables) flip_bit(&known.observables[shot * class_width], each);
    }
    if (window.heralds) {
        known.overlay =
            window.heralds->read(shots(), frames_.data(), known.detectors.data(), known.observables.data(), sums_)
                .overlay;
    }
    return known;
}

void Stream::apply(const Window& window, const Conditioned& known) {
    const Index size = schedule_->frame_size(window);
    for (size_t shot = 0; shot < known.culprits.size(); shot++) {
        if (known.culprits[shot] != kNone && culprits_[shot] < 0) culprits_[shot] = start_ + known.culprits[shot];
    }
    for (size_t shot = 0; shot < shots() && !known.detectors.empty(); shot++) {
        flip_range(&known.detectors[shot * packed_bytes(size)], 0, size, flipped(shot), place_of(-schedule_->margin));
    }
    for (size_t k = 0; k < known.observables.size(); k++) results_.predictions[k] ^= known.observables[k];
}

/// The last window flips nothing here, since its prediction may weigh more solutions than this one.
void Stream::commit(const Window& window, size_t shot, Row solution, bool is_last) {
    const ErrorTable& errors = window.decoder->errors();
    const CommitRegion region(errors, window.effort.commit);
    uint8_t* const prediction = results_.predictions.data() + shot * results_.prediction_bytes;
    for (Index error : solution) {
        if (!region.holds(error)) continue;
        if (!errors_.empty()) {
            uint64_t& word = errors_[shot].emplace_back(errors.labels[error]);
            for (Index each : errors.detectors[error]) word ^= scramble(2 * static_cast<uint64_t>(start_ + each));
        }
        if (is_last) continue;
        for (Index detector : errors.detectors[error]) flip_bit(flipped(shot), place_of(detector));
        for (Index observable : errors.observables[error]) flip_bit(prediction, observable);
    }
}

/// Mends the events that the window cannot explain, so that the other shots go on. Unless the shot is impossible, an
/// earlier window may have committed wrongly, and the prediction is a guess.
void Stream::mend_parities(const Window& window, size_t shot, uint8_t* events) {
    for (Index check = 0; check < window.checks.size(); check++) {
        bool is_odd = false;
        for (Index detector : window.checks[check]) is_odd ^= has_bit(events, detector);
        if (!is_odd) continue;
        flip_bit(events, *window.checks[check].begin());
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
    const auto dropped = static_cast<size_t>(start_ - schedule_->margin - base_) / 8;
    for (uint8_t* row = held_.data(); row != held_.data() + held_.size(); row += held_bytes_) {
        std::memmove(row, row + dropped, held_bytes_ - dropped);
        std::fill_n(row + held_bytes_ - dropped, dropped, uint8_t{0});
    }
    base_ += 8 * static_cast<int64_t>(dropped);
    if (++place_ < schedule_->cycles[cycle_].size()) return;
    place_ = 0;
    if (++repeat_ < schedule_->repeats[cycle_]) return;
    repeat_ = 0;
    cycle_++;
}

}  // namespace harmony
