// Cycles are sets of errors that together flip nothing. Each leads from a solution to another of the same class.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/fingerprint_table.h"

namespace harmony {

/// Cycles that would add more weight than this to a solution say nothing about its degeneracy.
constexpr double kHeaviestCycle = 7;

/// Distinct cycles.
class CycleSet {
  public:
    CycleSet() { clear(); }
    void clear();
    /// Returns whether it is new.
    bool add(Row errors);
    const Rows& rows() const { return rows_; }

  private:
    /// Returns false if the fingerprint was there already.
    bool insert(uint64_t fingerprint);

    Rows rows_;
    std::vector<uint64_t> fingerprints_;
    /// An open-addressed table of `fingerprints_`, with 0 for a free slot.
    std::vector<uint64_t> table_;
};

/// Finds the cycles that replace one or two errors by one or two others. Shared by all threads.
class ShortCycles {
  public:
    /// Row d of `neighbours` lists the detectors that count as near detector d.
    ShortCycles(const ErrorTable& errors, const Rows& neighbours);

    /// Adds those that remove an error of `focus`, alone or with a nearby error of `solution`.
    /// `near` has one entry per detector; it is all zero, and stays so.
    void collect(const std::vector<Index>& focus, const std::vector<Index>& solution, const ErrorWeights& weights,
                 std::vector<uint8_t>& near, CycleSet& cycles) const;

    /// Replaces each error by two that flip the same, where those are lighter.
    void lighten(std::vector<Index>& errors) const;

    /// The errors whose lowest detector this is. At a detector with a great many, only light ones.
    Row errors_starting_at(Index detector) const { return errors_starting_at_[detector]; }

  private:
    void replace(Index first, Index second, const ErrorWeights& weights, CycleSet& cycles) const;

    const ErrorTable& errors_;
    const Rows& neighbours_;
    /// The errors at each detector, lightest first by the table's weights.
    Rows errors_at_;
    Rows errors_starting_at_;
    const FingerprintTable table_;
};

}  // namespace harmony
