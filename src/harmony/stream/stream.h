// Decodes shots while their detectors arrive, in memory that does not grow with their length.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "harmony/stream/window.h"

namespace harmony {

/// An error whose probability differs from shot to shot.
struct Reweighed {
    /// The stream's first detector that it flips. If it flips none, the stream's last.
    int64_t first;
    /// In rising order. The detectors are counted from `first`.
    std::vector<Index> detectors, observables;
    /// For each shot: what is added to its strength -ln(1 - 2p), and whether it is applied as a known flip.
    std::vector<double> gains;
    std::vector<uint8_t> is_flipped;
};

/// Each window is decoded as soon as it has arrived. The errors that touch its oldest part are committed, and their
/// later detectors flipped. Results do not depend on how the detectors are split into pushes.
///
/// For one thread at a time. Bad arguments throw `std::invalid_argument`, and change nothing.
class Stream {
  public:
    Stream(std::shared_ptr<const Schedule> schedule, size_t shots, bool with_confidence);

    /// Takes the next `count` detectors: bit-packed, with a row of `packed_bytes(count)` for each shot.
    /// If `poll` throws, the stream cannot go on.
    void push(const uint8_t* events, int64_t count, const Poll& poll = [] {});
    /// Before or with the push of its first detector. At most once for each error.
    void reweigh(Reweighed error);

    size_t shots() const { return culprits_.size(); }
    int64_t pushed() const { return pushed_; }
    int64_t remaining() const { return schedule_->num_detectors - pushed_; }
    /// The first detectors, whose errors are settled. That is all of them once all are pushed.
    int64_t committed() const { return start_; }
    /// The predictions, and on request the confidences, of what is committed.
    const Results& results() const { return results_; }
    /// For each shot, a detector that shows it to be impossible, or -1.
    const std::vector<int64_t>& culprits() const { return culprits_; }

  private:
    Index window_index() const { return schedule_->cycles[cycle_].first[place_]; }
    uint8_t* held(size_t shot) { return held_.data() + shot * held_bytes_; }
    /// The place in `held` of a detector that is counted from the window's start.
    Index place_of(Index detector) const { return static_cast<Index>(start_ - base_) + detector; }
    void flip(size_t shot, Row detectors, Row observables, Index offset = 0);

    void decode_window(const Poll& poll);
    void find_reweighed(const Window& window);
    void condition(const Window& window, size_t shot, Overlay& overlay);
    void check_parities(const Window& window, size_t shot, uint8_t* events);
    void add_confidence(size_t shot, const Results& found);
    void slide(Index commit);

    const std::shared_ptr<const Schedule> schedule_;
    const bool with_confidence_;
    /// Set during a push, and for good if that was interrupted.
    std::atomic<bool> is_busy_{false};
    Results results_;
    std::vector<int64_t> culprits_;

    /// The next window: its place in the schedule, and its first detector.
    Index cycle_ = 0, place_ = 0;
    int64_t repeat_ = 0, start_ = 0;
    int64_t pushed_ = 0;
    /// For each shot, the events from detector `base_` on, with the flips of committed errors applied.
    int64_t base_;
    const size_t held_bytes_;
    std::vector<uint8_t> held_;
    std::multimap<int64_t, Reweighed> reweighed_;

    // Scratch space. The gains are all zero between uses.
    std::vector<uint8_t> events_;
    std::vector<std::pair<Index, const Reweighed*>> in_window_;
    std::vector<double> gains_;
    std::vector<Index> gainers_;
};

}  // namespace harmony
