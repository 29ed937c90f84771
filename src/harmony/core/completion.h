// Finds errors with a given effect, by elimination over GF(2).
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/core/poll.h"

namespace harmony {

/// Takes in nearby and likely errors first, so that its cost follows what is to be explained and not the model.
class Completion {
  public:
    /// How readily an error is used. One with 0 never is.
    using Likelihood = std::function<double(Index)>;

    Completion(const Symptoms& errors, Index num_detectors, Index num_observables);

    /// Distinct errors that flip these detectors, and these observables too if any errors can. Both are bit-packed.
    /// Throws `std::invalid_argument` if none flip the detectors.
    const std::vector<Index>& find(const uint8_t* detectors, const uint8_t* observables, const Likelihood& likelihood,
                                   const Poll& poll);

  private:
    /// The sum of an error and some earlier pivots. Its symbols rise, with observables before detectors, so that
    /// detectors are cleared first.
    struct Sum {
        Index error = kNone;
        std::vector<Index> symbols, pivots;
    };

    void clear();
    void reach(Index detector);
    void take_layer(const Likelihood& likelihood);
    void insert(Index error);
    void reduce(Sum& sum);

    const Symptoms& errors_;
    const Index num_detectors_, num_observables_;
    const Rows errors_at_;
    std::vector<Sum> pivots_;
    /// For each symbol, the pivot that ends in it.
    std::vector<Index> pivot_of_;
    /// The detectors and errors that have been taken in, as lists and as flags.
    std::vector<Index> reached_, taken_;
    std::vector<uint8_t> is_reached_, is_taken_;
    /// How many of `reached_` have had their errors taken.
    size_t expanded_ = 0;
    std::vector<Index> merged_, found_;
};

}  // namespace harmony
