// What a search asks of its members. A member is one decoder of an ensemble: a perturbation of the weights.
// Members find solutions and cycles. Whether that is worth doing is decided in this folder alone.
#pragma once

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "harmony/core/model.h"
#include "harmony/core/overlay.h"
#include "harmony/core/poll.h"
#include "harmony/search/adjacency.h"
#include "harmony/search/levels.h"
#include "harmony/search/neighbourhoods.h"
#include "harmony/search/synthesis.h"

namespace harmony {

struct Shot {
    /// Bit-packed.
    const uint8_t* events;
    ShotOverlay overlay;
};

/// What the first member finds, among the pieces that decide the answer. Pieces have the model's numbers.
struct Findings {
    std::vector<Index> solution;
    /// The pieces on which the solution goes against the member's own beliefs, and by how many nats.
    std::vector<std::pair<Index, double>> disputed;
    /// Logical cycles: sets of pieces that flip an observable and no detector. The gap of one is the weight that it
    /// would add to the solution.
    Rows cycles;
    std::vector<double> gaps;
    /// A piece and the gap of every logical cycle that the member met, however heavy. None that it missed is lighter
    /// than `cleared`, which is infinite if it cannot tell.
    std::vector<std::pair<Index, double>> rivals;
    double cleared = HUGE_VAL;

    /// Makes a cycle of the pieces that were appended since the last one.
    void end_cycle(double gap) {
        cycles.end_row();
        gaps.push_back(gap);
    }
    void clear() { solution.clear(), disputed.clear(), cycles.clear(), gaps.clear(), rivals.clear(); }
};

/// One thread's members. Each call needs those above it to have been made.
class Members {
  public:
    virtual ~Members() = default;

    /// Takes up to `MemberTables::shots_at_once` shots, which stay valid until the next call. None affects another.
    virtual void load(const std::vector<Shot>& shots) = 0;
    /// Turns to one of them. The weights that the members were made with are already that shot's.
    virtual void select(Index shot) = 0;
    /// Runs the unperturbed first member. The horizon bounds the gaps of its cycles, and does not change its solution.
    /// With `is_thorough`, it may take a few times as long to find more of them.
    virtual void start(double horizon, bool is_thorough, Findings& found, const Poll& poll) = 0;
    /// Either hands over its whole solution, as light as it can make that within its class,
    virtual void propose_first(Synthesis& synthesis, const Poll& poll) = 0;
    /// or appends the pieces of that solution that do not decide the answer.
    virtual void append_other_pieces(std::vector<Index>& pieces, const Poll& poll) = 0;
    /// Turns to the focus, which is the events of a neighbourhood's pieces, and hands over a first solution of it.
    virtual void focus_on(const Neighbourhood& neighbourhood, Synthesis& synthesis) = 0;
    /// Hands over the solution of the focus that one of the first member's cycles leads to.
    virtual void follow(Row cycle, Synthesis& synthesis) = 0;
    /// Hands over what member 0, 1, 2, ... finds there: one solution, which it returns, and maybe more.
    virtual Proposal propose(Index member, Synthesis& synthesis, const Poll& poll) = 0;
    /// Hands over the rivals on the focus that only a thorough `start` would have found.
    virtual void look_closer(Synthesis&) {}
};

/// A kind of member, laid out for one model. Read-only, and shared by all threads.
class MemberTables {
  public:
    enum Kind { kMatching, kBeliefs };

    /// `hubs` is as in `adjacent_detectors`.
    MemberTables(Kind own_kind, const ErrorTable& errors, const std::vector<uint8_t>& hubs)
        : kind(own_kind),
          adjacent(adjacent_detectors(errors, hubs)),
          levels(errors),
          span(spanning_ball(errors, adjacent)) {}
    virtual ~MemberTables() = default;
    virtual const Model& model() const = 0;
    virtual std::unique_ptr<Members> make_members(const ErrorWeights& weights) const = 0;

    const Kind kind;
    const Rows adjacent;
    const Levels levels;
    const Ball span;
    /// Whether each piece decides the answer.
    std::vector<uint8_t> decides;
    /// Some members run side by side in vector lanes.
    Index shots_at_once = 1, members_at_once = 1;
};

}  // namespace harmony
