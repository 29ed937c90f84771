#include "harmony/belief/few_errors.h"

#include <algorithm>

namespace harmony {

void explain_by_two_errors(const BeliefTables& tables, const ErrorWeights& weights, const std::vector<Index>& events,
                           std::vector<Solution>& found) {
    constexpr size_t kMostClasses = 16;
    found.clear();
    const PieceGraph& graph = tables.graph;
    if (events.empty() || static_cast<Index>(events.size()) > 2 * kNumSectors * tables.lookup.largest_piece) return;
    const std::vector<Label>& labels = tables.model().errors.labels;
    auto offer = [&](std::vector<Index> errors) {
        Solution solution{std::move(errors)};
        for (Index error : solution.errors) solution.weight += weights[error], solution.label ^= labels[error];
        const auto known = std::find_if(found.begin(), found.end(),
                                        [&](const Solution& each) { return each.label == solution.label; });
        if (known != found.end() && solution.weight < known->weight)
            *known = std::move(solution);
        else if (known == found.end() && found.size() < kMostClasses)
            found.push_back(std::move(solution));
    };
    uint64_t fingerprint = 0;
    for (Index event : events) fingerprint ^= scramble(static_cast<uint64_t>(tables.detector_at[event]));
    auto try_first = [&](Index first) {
        const uint64_t rest = fingerprint ^ tables.errors_by_detectors[first];
        if (rest == 0) return offer({first});
        tables.errors_by_detectors.for_each(rest, [&](Index second) { offer({first, second}); });
    };
    const Index rarest = *std::min_element(events.begin(), events.end(), [&](Index a, Index b) {
        return graph.pieces_at[a].size() < graph.pieces_at[b].size();
    });
    for (Index piece : graph.pieces_at[rarest]) {
        try_first(graph.alone_errors[piece]);
        for (Index pair : graph.pairs_of[piece]) try_first(graph.pair_errors[pair]);
    }
}

}  // namespace harmony
