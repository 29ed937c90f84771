// What a search asks of its members. A member is one decoder of an ensemble: a perturbation of the weights.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "harmony/core/model.h"
#include "harmony/core/overlay.h"
#include "harmony/core/poll.h"
#include "harmony/search/effort.h"
#include "harmony/search/levels.h"
#include "harmony/search/neighbourhoods.h"
#include "harmony/search/synthesis.h"

namespace harmony {

struct Shot {
    /// Bit-packed.
    const uint8_t* events;
    ShotOverlay overlay;
};

/// A search decides a shot's class. For a confidence, a second one then scores that decision, and looks further.
struct Pass {
    Effort effort;
    /// Ambiguities from the gate up to this gap are not searched, but count with the odds that the first member gives.
    double horizon;
    bool is_scoring;
    /// If not, only the observables are read of whatever lies far from every ambiguity.
    bool needs_solution = true;
};

/// An ambiguity is a place where the first member's solution may be of the wrong class. Most are logical cycles: sets
/// of errors that flip an observable and no detector. The gap of one is the weight that it would add to the solution.
struct Ambiguities {
    static constexpr double kNoCycle = -HUGE_VAL;

    Rows errors;
    /// The log-odds are those of applying the cycle, or `kNoCycle`.
    std::vector<double> gaps, log_odds;

    Index size() const { return errors.size(); }
    /// Makes an ambiguity of the errors that were appended since the last one.
    void end(double gap, double own_log_odds) {
        errors.end_row();
        gaps.push_back(gap);
        log_odds.push_back(own_log_odds);
    }
    void clear() {
        errors.clear();
        gaps.clear();
        log_odds.clear();
    }
};

/// One thread's members. Each call needs those above it to have been made.
class Members {
  public:
    virtual ~Members() = default;

    /// Takes up to `MemberTables::shots_at_once` shots, which stay valid until the next call. None affects another.
    virtual void load(const std::vector<Shot>& shots) = 0;
    /// Turns to one of them. The weights that the members were made with are already that shot's.
    virtual void select(Index shot) = 0;
    /// Runs the unperturbed first member, and lists the ambiguities under the horizon. Returns errors that flip the
    /// same observables as its solution, and are valid until the next call.
    virtual Row start(const Pass& pass, Ambiguities& found, const Poll& poll) = 0;
    /// Hands over its whole solution. If a search is to follow, the best of what is handed over may be of another
    /// class.
    virtual void propose_first(Synthesis& synthesis, bool will_search, const Poll& poll) = 0;
    /// Turns to the events of a neighbourhood's errors, and proposes the solutions that its ambiguities lead to.
    virtual void focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) = 0;
    /// Hands over what member 0, 1, 2, ... finds there: usually one solution, and maybe more of other classes.
    virtual void propose(Index member, Synthesis& synthesis, const Poll& poll) = 0;
    /// Zero, unless the members on this focus are lost. Then those that follow try harder, and this multiplies their
    /// number.
    virtual double escalation(const Synthesis&) const { return 0; }
    /// The probability that the right class is one that no member on this focus has met.
    virtual double unseen_probability(const Synthesis&) const { return 0; }
};

/// A kind of member, laid out for one model. Read-only, and shared by all threads.
class MemberTables {
  public:
    virtual ~MemberTables() = default;
    virtual const Model& model() const = 0;
    virtual std::unique_ptr<Members> make_members(const ErrorWeights& weights) const = 0;

    /// From `adjacent_detectors`.
    Rows adjacent;
    Levels levels;
    /// A neighbourhood holds at least the detectors within this many steps of its ambiguities.
    Index radius = 0;
    /// Some members run side by side in vector lanes.
    Index shots_at_once = 1, members_at_once = 1;
    /// Past this gap, the odds that the first member gives are a better estimate than a search makes.
    double widest_scoring_gate = HUGE_VAL;
    /// See `Posterior::allow_for_missed_solutions`.
    double missed_per_nat = 0;
};

}  // namespace harmony
