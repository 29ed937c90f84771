// A model's noise as a Poisson process.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/fingerprint_table.h"
#include "harmony/faults/random.h"

namespace harmony::faults {

/// The faults of one shot. A fault may be listed twice, and then cancels. The order is uniformly random, and of the
/// faults of one exclusive channel only the first takes effect.
using FaultList = std::vector<Index>;

/// At scale s, fault i is listed a Poisson number of times, of mean s * means[i].
class Noise {
  public:
    /// `channels` has each fault's exclusive channel, or kNone. Throws if the arguments are inconsistent.
    Noise(std::vector<double> means, Rows detectors, Rows observables, std::vector<Index> channels, Index num_detectors,
          Index num_observables);

    Index size() const { return detectors_.size(); }
    Index num_detectors() const { return num_detectors_; }
    Index num_observables() const { return num_observables_; }
    double mean(Index fault) const { return means_[fault]; }
    double total_mean() const { return cumulative_.back(); }
    Row detectors(Index fault) const { return detectors_[fault]; }
    Row faults_at(Index detector) const { return faults_at_[detector]; }
    bool is_exclusive(Index fault) const { return channels_[fault] != kNone; }
    /// Of what a fault flips. The XOR of two is the fingerprint of both together.
    uint64_t fingerprint(Index fault) const { return fingerprints_[fault]; }
    /// The fault with this fingerprint that is in no exclusive channel, or kNone.
    Index find(uint64_t fingerprint) const {
        Index found = kNone;
        fingerprints_.for_each(fingerprint, [&](Index fault) { found = is_exclusive(fault) ? found : fault; });
        return found;
    }

    /// The fault at which the running sum of the means passes this share of their total.
    Index quantile(double share) const;
    /// One of the faults that flip a detector, chosen in proportion to its mean.
    Index draw_at(Index detector, Random& random) const;
    /// Adds a draw, at this scale, of the faults from `first` up to `last`.
    void add_draw(FaultList& list, Index first, Index last, double scale, Random& random) const;
    /// Adds a fault at a random place in the order.
    void insert(FaultList& list, Index fault, Random& random) const;

    /// Replaces `acting` with the listed faults that take effect.
    void select_acting(Row list, FaultList& acting) const;
    /// Flips what these faults do, in bit-packed arrays.
    void flip(const FaultList& acting, uint8_t* events, uint8_t* flips) const;

  private:
    std::vector<double> means_;
    Rows detectors_;
    Rows observables_;
    std::vector<Index> channels_;
    Index num_detectors_;
    Index num_observables_;
    bool has_channels_ = false;
    /// The sum of the means before each fault, and then of them all.
    std::vector<double> cumulative_{0};
    Rows faults_at_;
    /// Parallel to `faults_at_.values`: the running sum of the means within each row.
    std::vector<double> cumulative_at_;
    FingerprintTable fingerprints_;
};

}  // namespace harmony::faults
