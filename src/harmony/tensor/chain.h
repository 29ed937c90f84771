// A matrix product state over bits, and the compressed application of an operator to a stretch of it.
#pragma once

#include <vector>

#include "harmony/tensor/shot.h"
#include "harmony/tensor/small_matrix.h"

namespace harmony::tensor {

/// One non-zero entry of an operator's tensor: its two bond states, and the site's bit before and after.
struct Entry {
    uint32_t left, right, in, out;
    double weight;
};

/// What an operator does at one site. Sites between two actions only pass the operator's bond along.
struct Action {
    size_t position;
    size_t left_states, right_states;
    bool closes;  ///< The site is removed. Every entry's `out` is then 0.
    const Entry *begin, *end;
};

struct Truncation {
    size_t max_bond;
    double cutoff;  ///< The share of the squared norm that one bond may drop without being full.
};

/// The state always has norm 1, and ends in a spare site whose bit stays 0.
///
/// Compression uses reduced density matrices. Sites before `center_` are isometries, and everything to the right of
/// a site is summed up in a Gram matrix, so no pass is spent on restoring a canonical form.
class Chain {
  public:
    struct Outcome {
        double norm;       ///< Divided out of the state. Not positive if the state was lost.
        double discarded;  ///< Share of the squared norm lost to truncation.
    };

    void reset();
    /// Inserts a site holding 0.
    void open(size_t position);
    /// `actions` are sorted by position, and never touch the spare site.
    Outcome apply(const std::vector<Action>& actions, Truncation truncation, const Poll& poll);
    /// Writes all 2^sites amplitudes. The first site is the lowest bit of the index.
    void expand(double* amplitudes) const;

  private:
    struct Site {
        size_t left = kLanes, right = kLanes;  ///< Bond sizes, padded.
        size_t bits = 1;                       ///< 1 while the site can only hold 0, else 2.
        Buffer tensor;                         ///< [bit][right][left]
        /// [state][state][right][right]: overlaps of what lies to the right, for each pair of operator bond states.
        /// Only blocks on and above the diagonal are stored. Outside `apply` there is one state.
        Buffer gram;
    };

    void pass_gram(const Site& site, size_t states, Buffer& result);
    void act_on_gram(const Site& site, const Action& action, Buffer& result);
    void absorb(const Site& site, const Action* action, size_t states, size_t kept);
    size_t truncate(Site& site, size_t states, size_t kept, Truncation truncation);
    void store(Site& site, size_t left, size_t right, const double* values);

    std::vector<Site> sites_;
    std::vector<Site> unused_;  ///< Closed sites, kept for their memory.
    size_t center_ = 0;
    size_t first_gram_ = 0;  ///< Gram matrices are up to date from this site on.

    Buffer carried_;  ///< [state][old left][new left]: what the sweep brings to a site.
    Buffer block_;    ///< [state][old right][bit][new left]: the same, with the site absorbed.
    Buffer first_, second_, third_, norm_;
    DominantSubspace subspace_;
};

}  // namespace harmony::tensor
