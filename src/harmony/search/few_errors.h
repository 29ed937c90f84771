// Every explanation of a shot by one or two whole errors. Members solve one sector at a time, and can miss those.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/fingerprint_table.h"
#include "harmony/search/members.h"

namespace harmony {

/// Finds errors by their detectors. Shared by all threads.
struct ErrorIndex {
    explicit ErrorIndex(const ErrorTable& errors);

    /// The errors at the one of these detectors that has fewest.
    Row fewest_at(Row detectors) const;

    const FingerprintTable by_detectors;
    const Rows at_detector;
    /// The most detectors of an error.
    Index largest = 0;
};

/// One per workspace.
class FewErrors {
  public:
    FewErrors(const MemberTables& tables, const ErrorIndex& index, const ErrorWeights& weights);

    /// Finds the lightest explanation of each class. To `found`, it adds the cycles that lead to those of other
    /// classes.
    void explain(const uint8_t* events, double horizon, Findings& found);
    const std::vector<Solution>& explanations() const { return explanations_; }

  private:
    void offer(std::vector<Index> errors);

    const MemberTables& tables_;
    const ErrorIndex& index_;
    const ErrorWeights& weights_;
    std::vector<Solution> explanations_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> events_;
    std::vector<uint8_t> piece_flags_;
};

}  // namespace harmony
