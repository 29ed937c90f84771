#include "harmony/search/few_errors.h"

#include <algorithm>
#include <utility>

namespace harmony {

ErrorIndex::ErrorIndex(const ErrorTable& errors)
    : by_detectors(fingerprints_of(errors.detectors)), at_detector(errors.detectors.transposed(errors.num_detectors)) {
    for (Index error = 0; error < errors.size(); error++) largest = std::max(largest, errors.detectors[error].size());
}

Row ErrorIndex::fewest_at(Row detectors) const {
    auto has_fewer = [&](Index a, Index b) { return at_detector[a].size() < at_detector[b].size(); };
    return at_detector[*std::min_element(detectors.begin(), detectors.end(), has_fewer)];
}

FewErrors::FewErrors(const MemberTables& tables, const ErrorIndex& index, const ErrorWeights& weights)
    : tables_(tables), index_(index), weights_(weights), piece_flags_(tables.model().num_pieces()) {}

void FewErrors::explain(const uint8_t* events, double horizon, Findings& found) {
    const Model& model = tables_.model();
    explanations_.clear();
    events_.clear();
    const bool are_few = all_set_bits(events, model.errors.num_detectors, [&](Index detector) {
        events_.push_back(detector);
        return static_cast<Index>(events_.size()) <= 2 * index_.largest;
    });
    if (!are_few || events_.empty() || model.ablation.small_clusters) return;
    const uint64_t fingerprint = fingerprint_of(row_of(events_));
    for (Index first : index_.fewest_at(row_of(events_))) {
        const uint64_t rest = fingerprint ^ index_.by_detectors[first];
        if (rest == 0) offer({first});
        if (rest != 0) index_.by_detectors.for_each(rest, [&](Index second) { offer({first, second}); });
    }

    // The first solution has not been lifted, so its weight is known only if it is one of these.
    Label label = 0;
    for (Index piece : found.solution) label ^= model.piece_labels[piece];
    const auto own = std::find_if(explanations_.begin(), explanations_.end(),
                                  [&](const Solution& each) { return each.label == label; });
    for (const Solution& each : explanations_) {
        const double gap = own == explanations_.end() ? 0 : std::max(each.weight - own->weight, 0.0);
        if (each.label == label || gap >= horizon) continue;
        std::vector<Index>& pieces = found.cycles.values;
        const size_t begin = pieces.size();
        pieces.insert(pieces.end(), found.solution.begin(), found.solution.end());
        for (Index error : each.errors) {
            for (Index piece : model.pieces_of[error]) {
                if (tables_.decides[piece]) pieces.push_back(piece);
            }
        }
        cancel_pairs(pieces, begin, piece_flags_);
        // Otherwise they differ by an undetectable error.
        if (pieces.size() > begin) found.end_cycle(gap);
    }
}

void FewErrors::offer(std::vector<Index> errors) {
    Solution solution = measured(std::move(errors), tables_.model().errors, weights_);
    for (Solution& known : explanations_) {
        if (known.label != solution.label) continue;
        if (solution.weight < known.weight) known = std::move(solution);
        return;
    }
    explanations_.push_back(std::move(solution));
}

}  // namespace harmony
