// What a decoder found for a batch.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"

namespace harmony {

/// Every array has an entry or a row for each shot, unless it was not asked for and is empty.
struct Results {
    Results() = default;
    Results(const ErrorTable& errors, size_t shots, bool with_confidence)
        : prediction_bytes(errors.prediction_bytes()),
          num_observables(static_cast<size_t>(errors.num_observables)),
          predictions(shots * prediction_bytes),
          posterior(shots),
          members(shots),
          confidence(with_confidence ? shots : 0),
          failure_probability(confidence.size()),
          observable_confidence(confidence.size() * num_observables) {}

    /// Copies all that is known of a shot, but its solution.
    void copy_row(size_t row, const Results& source, size_t source_row) {
        auto copy = [&](auto array, size_t width) {
            std::copy_n((source.*array).data() + source_row * width, width, (this->*array).data() + row * width);
        };
        copy(&Results::predictions, prediction_bytes);
        posterior[row] = source.posterior[source_row];
        members[row] = source.members[source_row];
        if (confidence.empty()) return;
        confidence[row] = source.confidence[source_row];
        failure_probability[row] = source.failure_probability[source_row];
        copy(&Results::observable_confidence, num_observables);
    }

    /// The widths of rows.
    size_t prediction_bytes = 0, num_observables = 0;
    /// The observables that flipped, bit-packed.
    std::vector<uint8_t> predictions;
    /// See `Search::Decision`.
    std::vector<double> posterior;
    std::vector<Index> members;
    /// The probability that the prediction is right, and that it is wrong, which keeps the digits that the first
    /// rounds away. Then the probability that it is right about each observable.
    std::vector<double> confidence, failure_probability, observable_confidence;
    /// The errors behind each prediction. A number past the given errors is a stand-in; see `Model::errors`.
    Rows solutions;
};

}  // namespace harmony
