// The places where the first member's solution may be of the wrong class, and the signs of that at each.
#pragma once

#include <vector>

#include "harmony/search/members.h"
#include "harmony/search/risk.h"

namespace harmony {

/// What a model leads one to expect of a shot. Shared by all threads.
struct Expectations {
    explicit Expectations(const MemberTables& tables);

    /// How many faults it has.
    double faults;
    /// For each level, how many pieces that decide it has on earlier levels.
    std::vector<double> pieces_before;
    /// Those that are the same everywhere.
    Signs signs{};
};

struct Ambiguity {
    /// Sets the signs of a stretch in which the solution has so many pieces.
    void set_pieces(double count);
    /// Sets those of a rival. An infinite gap means that there is none.
    void set_gap(double gap, double typical_weight);

    Place place;
    Signs signs;
    /// In its stretch: the solution's pieces, and a typical shot's.
    double pieces, expected;
    /// Stretches overlap, so each counts only for the share of it that the one before lacks.
    double share;
    Risk risk;
};

/// One per workspace. The cost follows the findings.
class Ambiguities {
  public:
    Ambiguities(const MemberTables& tables, const Expectations& expectations)
        : tables_(tables), expectations_(expectations) {}

    void list(const Findings& found, ShotOverlay overlay, bool with_stretches);

    const std::vector<Ambiguity>& all() const { return all_; }
    const Ambiguity& operator[](Index k) const { return all_[k]; }
    /// Where each lies. For a stretch that is its disputed pieces, or without any, all that the solution has there.
    const Rows& pieces() const { return pieces_; }

  private:
    struct Entry {
        enum Kind { kChosen, kDisputed, kRival };
        Index level, piece;
        Kind kind;
        double nats;
    };

    Index level_of(Index piece) const;
    void turn_to(Index first_level);
    void add(Place place, double gap, Index length, double share);

    const MemberTables& tables_;
    const Expectations& expectations_;
    std::vector<Ambiguity> all_;
    Rows pieces_;

    /// The findings, by level.
    std::vector<Entry> entries_;
    /// How many times as many faults as the model the shot's own probabilities lead one to expect.
    double noise_ = 1;
    /// The stretch at hand: its levels, its entries, its signs, and the least gap there.
    Index first_level_ = kNone, width_ = 0;
    std::vector<Entry>::const_iterator begin_, end_;
    Ambiguity stretch_{};
    double least_gap_ = 0;
};

}  // namespace harmony
