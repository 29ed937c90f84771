// The cluster gap: the lightest closed walk that flips an observable, once the final regions are free to cross.
#pragma once

#include <vector>

#include "matching/native/event_queue.h"
#include "matching/native/matcher.h"
#include "matching/native/model.h"

namespace harmony {

/// Places that every such walk passes: the boundary, and a cut through loops that avoid it. Shared by all threads.
struct GapRoots {
    struct BoundaryArc {
        Index node, arc;
    };
    std::vector<BoundaryArc> boundary_arcs;
    std::vector<Index> nodes;
    explicit GapRoots(const Model& model);
};

class GapFinder {
  public:
    GapFinder(const Model& model, const GapRoots& roots);

    /// Forgets the last shot. Only walks lighter than `limit` will be looked for.
    void begin(Time limit);
    /// Searches around the regions that `matcher` has just finished, with the weights that it used.
    template <class Weights>
    void search(const Matcher& matcher, Weights weights);

    /// The limit, if there is no lighter walk.
    Time gap() const { return gap_; }
    /// Its edges. Those that it takes twice are listed twice.
    const std::vector<Index>& walk() const { return walk_; }

  private:
    struct Reach {
        Time distance = kNever;
        Label label = 0;
        Index edge = kNone;
    };
    void step(Index from, Index to, Index arc, Time length);
    template <class Weights>
    void spread(const Matcher& matcher, Weights weights);

    const Model& model_;
    const GapRoots& roots_;
    std::vector<Reach> reach_;
    std::vector<Index> reached_, walk_;
    EventQueue queue_;
    Time gap_ = 0;
};

}  // namespace harmony
