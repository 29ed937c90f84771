// Decides quiet shots by looking them up. A lone error is one that lies far from every other event of its shot.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "harmony/core/model.h"
#include "harmony/search/levels.h"

namespace harmony {

/// An error is clear if it is far likelier than all the explanations of its detectors that are of another class.
/// Those of one or two errors are counted, and longer ones bounded. Shared by all threads.
class LoneErrors {
  public:
    /// Events, each after its level.
    using Scratch = std::vector<std::pair<Index, Index>>;

    LoneErrors(const Model& model, const Levels& levels);

    /// Whether the events are those of clear, lone errors. If so, `found` lists them, and
    /// their observables are flipped in `prediction`.
    bool explain(Row events, Scratch& scratch, std::vector<Index>& found, uint8_t* prediction) const;
    /// No shot with more events is explained.
    size_t most_events() const { return most_events_; }

  private:
    /// All that a look-up needs lies together, since each further read of a long model would miss the cache.
    struct ClearError {
        uint64_t fingerprint;
        Index error;
        bool flips_observables;
    };

    Index bucket_of(uint64_t fingerprint) const {
        return static_cast<Index>((fingerprint >> 32) * (starts_.size() - 1) >> 32);
    }

    const ErrorTable& errors_;
    const Levels& levels_;
    /// By bucket, and where each bucket starts.
    std::vector<ClearError> clear_;
    std::vector<Index> starts_;
    size_t most_events_ = 0;
};

}  // namespace harmony
