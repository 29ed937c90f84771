// Random changes to a list of faults. Each is reversible with respect to the noise, so a chain that takes a move
// whenever the list still fails has the distribution of the failing lists.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/faults/noise.h"

namespace harmony::faults {

/// Each move has a strength from 0 to 1, which is about the share of the faults that it changes.
enum class Move : uint8_t {
    /// Drops faults at random, and draws as many again.
    kRefresh,
    /// Draws a stretch of the table again. Neighbours in the table are close in the code, so a stretch is likelier
    /// than a random choice to miss all the faults that the failure needs.
    kRefreshStretch,
    /// Replaces faults with others that share a detector with them.
    kHop,
};
constexpr int kNumMoves = 3;

void apply(Move move, double strength, double scale, const Noise& noise, FaultList& list, Random& random);

/// Swaps a fault for two that add up to it, or the reverse. The decoder cannot tell, so it need not be asked.
class Regrouper {
  public:
    explicit Regrouper(const Noise& noise) : noise_(noise) {}

    /// One Metropolis-Hastings step.
    void step(double scale, FaultList& list, Random& random);

  private:
    /// The sum of the products of the means of the pairs that add up to a fault.
    double pair_weight(Index fault);
    template <class Action>
    void for_each_pair(Index fault, Action action) const;
    /// Finds the places of the faults that add up, with the one at `place`, to a single fault.
    size_t find_partners(const FaultList& list, size_t place);
    /// The chance, times the list's length, that a merge chooses these two places.
    double merge_chance(const FaultList& list, size_t first, size_t second);

    const Noise& noise_;
    /// Negative until it is needed.
    std::vector<double> pair_weights_ = std::vector<double>(static_cast<size_t>(noise_.size()), -1);
    std::vector<size_t> partners_;
    FaultList trial_;
};

}  // namespace harmony::faults
