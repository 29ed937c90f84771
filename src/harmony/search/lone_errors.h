// Decides quiet shots by looking them up. A lone error is one that lies far from every other event of its shot.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "harmony/core/bits.h"
#include "harmony/core/model.h"
#include "harmony/core/prefetch.h"
#include "harmony/search/few_errors.h"

namespace harmony {

/// An error is clear if it is far likelier than all the explanations of its detectors that are of another class.
/// Those of one or two errors are counted, and longer ones bounded. Shared by all threads.
class LoneErrors {
  public:
    /// Events, each after its level.
    using Scratch = std::vector<std::pair<Index, Index>>;

    LoneErrors(const Model& model, const ErrorIndex& index, const Levels& levels);

    /// Whether the events are those of clear, lone errors. If so, `found` lists them, and
    /// their observables are flipped in `prediction`.
    bool explain(Row events, Scratch& scratch, std::vector<Index>& found, uint8_t* prediction) const;
    /// Prefetches what `explain` reads, if these are the events of one error.
    void expect(Row events) const {
        if (events.size() > largest_) return;
        for (Index detector : events) prefetch(&levels_.of_detector[detector]);
        prefetch(&clear_[home_of(fingerprint_of(events))]);
    }
    /// No shot with more events is explained.
    size_t most_events() const { return most_events_; }

  private:
    static constexpr Index kSeveral = kNone - 1;

    /// All that a look-up needs lies together, since each further read of a long model would miss the cache.
    struct ClearError {
        uint64_t fingerprint = 0;
        Index error = kNone;
        /// The one that it flips, or kNone, or `kSeveral`.
        Index observable = kNone;
    };

    size_t home_of(uint64_t fingerprint) const {
        return static_cast<size_t>((fingerprint >> 32) * clear_.size() >> 32);
    }
    /// The slot that holds this fingerprint, or else the empty one that would.
    size_t slot_of(uint64_t fingerprint) const;

    const ErrorTable& errors_;
    const Levels& levels_;
    /// Open-addressed.
    std::vector<ClearError> clear_;
    /// The most detectors of a clear error.
    Index largest_ = 0;
    size_t most_events_ = 0;
};

}  // namespace harmony
