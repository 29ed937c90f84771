#include "search/native/gated.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace harmony {
namespace {

/// Past the gate, a score rests on the gap alone, which is followed this far.
constexpr double kWidestGap = 18;

Rows adjacent_detectors(const Graph& graph) {
    Rows adjacent;
    for (Index node = 0; node < graph.num_nodes; node++) {
        for (Index neighbour : graph.neighbours[node]) {
            if (neighbour != graph.boundary()) adjacent.values.push_back(neighbour);
        }
        adjacent.end_row();
    }
    return adjacent;
}

size_t winner(const ClassSearch& search) {
    const std::vector<double>& posteriors = search.posteriors();
    return static_cast<size_t>(std::max_element(posteriors.begin(), posteriors.end()) - posteriors.begin());
}

}  // namespace

Gated::Gated(const Model& model, Priors base, Priors members)
    : tables_(model, std::move(base), std::move(members)),
      short_cycles_(model.errors, adjacent_detectors(model.graph)) {}

Gated::Workspace::Workspace(const MemberTables& tables, const ShortCycles& short_cycles)
    : weights(tables.model.errors), members(tables, weights), search(tables.model.errors, short_cycles, weights) {}

void Gated::Workspace::load(const Model& model, const uint8_t* shot, ShotOverlay overlay) {
    members.syndrome.read(model, shot);
    members.overlay(overlay);
    apply_overlay(overlay, weights);
}

Index Gated::Workspace::run_ensemble(const Effort& effort, double gap, const Poll& poll) {
    search.clear();
    members.propose_first(search);
    members.member_gap = effort.member_gap;
    const MemberBudget budget{effort.min_members * (1 - gap / effort.gate), static_cast<double>(effort.max_members),
                              effort.patience};
    const Index count = search.run_members(members, budget, poll);
    search.weigh_classes();
    return count;
}

Verdicts Gated::decode(const uint8_t* shots, size_t num_shots, const Overlay& overlay, const Effort& effort,
                       uint8_t* predictions, const Poll& poll) {
    Verdicts verdicts(num_shots);
    const size_t width = model().prediction_bytes();
    auto work = [&](Workspace& space) {
        const ClassSearch& search = space.search;
        std::optional<size_t> blank;
        for (size_t shot = 0; shot < num_shots; shot++) {
            uint8_t* prediction = predictions + shot * width;
            space.load(model(), shots + shot * model().shot_bytes(), overlay[shot]);
            if (space.members.syndrome.empty(kAllRoles) && overlay[shot].empty()) {
                if (blank) {
                    std::copy_n(predictions + *blank * width, width, prediction);
                    verdicts.posterior[shot] = verdicts.posterior[*blank];
                    verdicts.members[shot] = verdicts.members[*blank];
                    continue;
                }
                blank = shot;
            }
            if (const auto gap = space.members.start(effort.gate)) {
                verdicts.members[shot] = space.run_ensemble(effort, *gap, poll);
                verdicts.posterior[shot] = search.posteriors()[winner(search)];
                flip_rows(model().errors.observables, search.classes()[winner(search)].errors, prediction);
            } else {
                flip_rows(model().edge_observables, space.members.carrier_edges(), prediction);
            }
        }
    };
    pool_.with(work, tables_, short_cycles_);
    return verdicts;
}

Verdicts Gated::score(const uint8_t* shots, size_t num_shots, const Overlay& overlay, const Effort& effort,
                      const uint8_t* predictions, const Poll& poll) {
    Verdicts verdicts(num_shots);
    const size_t width = model().prediction_bytes();
    auto work = [&](Workspace& space) {
        const ClassSearch& search = space.search;
        std::vector<uint8_t> flips;
        for (size_t shot = 0; shot < num_shots; shot++) {
            auto is_predicted = [&](const Rows& observables, const std::vector<Index>& chosen) {
                flips.assign(width, 0);
                flip_rows(observables, chosen, flips.data());
                return std::equal(flips.begin(), flips.end(), predictions + shot * width);
            };
            space.load(model(), shots + shot * model().shot_bytes(), overlay[shot]);
            const std::optional<double> gap = space.members.start(kWidestGap);
            if (!gap || *gap >= effort.gate) {
                const double doubt = gap ? 1 / (1 + std::exp(*gap)) : 0;
                verdicts.posterior[shot] =
                    is_predicted(model().edge_observables, space.members.carrier_edges()) ? 1 - doubt : doubt;
                continue;
            }
            verdicts.posterior[shot] = 0;
            verdicts.members[shot] = space.run_ensemble(effort, *gap, poll);
            for (size_t k = 0; k < search.classes().size(); k++) {
                if (is_predicted(model().errors.observables, search.classes()[k].errors))
                    verdicts.posterior[shot] = search.posteriors()[k];
            }
        }
    };
    pool_.with(work, tables_, short_cycles_);
    return verdicts;
}

std::vector<std::vector<Index>> Gated::solutions(const uint8_t* shot, ShotOverlay overlay, const Effort& effort,
                                                 const Poll& poll) {
    std::vector<std::vector<Index>> result;
    auto work = [&](Workspace& space) {
        const ClassSearch& search = space.search;
        space.load(model(), shot, overlay);
        if (const auto gap = space.members.start(effort.gate)) {
            space.run_ensemble(effort, *gap, poll);
            for (const Solution& solution : search.classes()) result.push_back(solution.errors);
            std::swap(result[0], result[winner(search)]);
        } else {
            result.push_back(space.members.errors());
        }
    };
    pool_.with(work, tables_, short_cycles_);
    return result;
}

}  // namespace harmony
