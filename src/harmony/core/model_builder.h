// Makes a model from a list of errors, as the `error` instructions of a Stim detector error model give them.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "harmony/core/model.h"

namespace harmony {

/// What a part of an error flips: in Stim's text, the targets between two `^`.
struct Piece {
    std::vector<Index> detectors, observables = {};
    bool operator<(const Piece& other) const {
        return std::tie(detectors, observables) < std::tie(other.detectors, other.observables);
    }
};

class ModelBuilder {
  public:
    ModelBuilder(Index num_detectors, Index num_observables);

    /// Returns the number that the error has in the model. Errors with the same effect are merged, and share one.
    /// The probability is above 0 and at most 1/2. An error of several pieces needs a detector in each.
    Index add_error(double probability, std::vector<Piece> pieces);
    const ModelArrays& arrays() const { return arrays_; }

  private:
    ModelArrays arrays_;
    std::map<Piece, Index> errors_, pieces_;
    std::map<std::vector<Index>, Index> decompositions_;
};

}  // namespace harmony
