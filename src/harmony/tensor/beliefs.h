// Belief propagation, to guess what the errors still to come will do to each detector.
#pragma once

#include <vector>

#include "harmony/tensor/shot.h"

namespace harmony::tensor {

/// Which errors touch which detectors. A detector's links are in the order in which their errors are applied.
struct TannerGraph {
    std::vector<double> odds;           ///< p / (1 - p) of each error.
    std::vector<uint32_t> first_link;   ///< Of each detector, and one past the end.
    std::vector<uint32_t> link_errors;  ///< The error at the other end of each link.

    size_t num_detectors() const { return first_link.size() - 1; }
    void validate() const;
};

class Beliefs {
  public:
    void propagate(const TannerGraph& graph, Shot shot, size_t rounds, const Poll& poll);

    /// The odds that the errors of `link` and of its detector's later links flip that detector.
    double odds_from(size_t link) const { return remaining_[link]; }

  private:
    void update_detector(const TannerGraph& graph, size_t detector, bool event);
    void gather(const TannerGraph& graph, size_t detector);

    std::vector<double> posterior_;    ///< Odds of each error.
    std::vector<double> to_error_;     ///< Likelihood ratio sent along each link.
    std::vector<double> to_detector_;  ///< Odds sent along each link.
    std::vector<double> remaining_;
};

}  // namespace harmony::tensor
