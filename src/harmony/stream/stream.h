// Decodes shots while their detectors arrive, in memory that does not grow with their length.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "harmony/stream/window.h"

namespace harmony {

/// What is known of each shot before a window is decoded.
struct Conditioned {
    /// Bit-packed known flips: of the frame's detectors, and of the observables. Both may be empty.
    std::vector<uint8_t> detectors, observables;
    Overlay overlay;
    /// A detector of the window that shows the shot to be impossible, or kNone. It may be empty.
    std::vector<Index> culprits;
};

/// For shots with probabilities of their own. It gets a window's index, its first detector and each shot's bit-packed
/// frame. What it returns takes the place of the window's own `possibility`, known flips and heralds.
using Condition = std::function<std::optional<Conditioned>(Index, int64_t, const std::vector<uint8_t>&)>;

/// Each window is decoded as soon as it has arrived. The errors that touch its oldest part are committed, and their
/// later detectors flipped. Results do not depend on how the detectors are split into pushes.
///
/// For one thread at a time. Bad arguments throw `std::invalid_argument`, and change nothing.
class Stream {
  public:
    Stream(std::shared_ptr<const Schedule> schedule, size_t shots, bool with_confidence, bool with_errors = false);

    /// Takes the next `count` detectors: bit-packed, with a row of `packed_bytes(count)` for each shot.
    /// If `poll` or `condition` throws, the stream cannot go on.
    void push(const uint8_t* events, int64_t count, const Poll& poll = [] {}, const Condition& condition = {});

    size_t shots() const { return culprits_.size(); }
    bool with_confidence() const { return with_confidence_; }
    int64_t pushed() const { return pushed_; }
    int64_t remaining() const { return schedule_->num_detectors - pushed_; }
    /// The first detectors, whose errors are settled. That is all of them once all are pushed.
    int64_t committed() const { return start_; }
    /// The predictions, and on request the confidences, of what is committed.
    const Results& results() const { return results_; }
    /// For each shot, a detector that shows it to be impossible, or -1.
    const std::vector<int64_t>& culprits() const { return culprits_; }
    /// If asked for: each shot's committed errors, by the fingerprints that they have in the whole model.
    const std::vector<std::vector<uint64_t>>& errors() const { return errors_; }

  private:
    Index window_index() const { return schedule_->cycles[cycle_].first[place_]; }
    uint8_t* arrived(size_t shot) { return held_.data() + 2 * shot * held_bytes_; }
    uint8_t* flipped(size_t shot) { return arrived(shot) + held_bytes_; }
    /// The place in those two of a detector that is counted from the window's start.
    Index place_of(Index detector) const { return static_cast<Index>(start_ - base_) + detector; }

    void decode_window(const Poll& poll, const Condition& condition);
    /// Copies `count` of the detectors that have arrived, from `first` on, to a row of `rows` for each shot.
    void copy_arrived(Index first, Index count, std::vector<uint8_t>& rows);
    Conditioned conditioned(const Window& window, const Condition& condition);
    void apply(const Window& window, const Conditioned& known);
    void mend_parities(const Window& window, size_t shot, uint8_t* events);
    void commit(const Window& window, size_t shot, Row solution, bool is_last);
    void add_confidence(size_t shot, const Results& found);
    void slide(Index commit);

    const std::shared_ptr<const Schedule> schedule_;
    const bool with_confidence_;
    /// Set during a push, and for good if that was interrupted.
    std::atomic<bool> is_busy_{false};
    Results results_;
    std::vector<int64_t> culprits_;
    std::vector<std::vector<uint64_t>> errors_;

    /// The next window: its place in the schedule, and its first detector.
    Index cycle_ = 0, place_ = 0;
    int64_t repeat_ = 0, start_ = 0;
    int64_t pushed_ = 0;
    /// For each shot, from detector `base_` on: the events, and then the flips of known and committed errors.
    int64_t base_;
    const size_t held_bytes_;
    std::vector<uint8_t> held_;

    // Scratch space.
    std::vector<uint8_t> events_, frames_;
    std::vector<double> sums_;
};

}  // namespace harmony
