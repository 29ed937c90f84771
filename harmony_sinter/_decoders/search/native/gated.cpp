#include "search/native/gated.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace harmony {
namespace {

/// Past the gate, a score rests on the gap alone, which is followed this far.
constexpr double kWidestGap = 18;

size_t winner(const ClassSearch& search) {
    const std::vector<double>& posteriors = search.posteriors();
    return static_cast<size_t>(std::max_element(posteriors.begin(), posteriors.end()) - posteriors.begin());
}

}  // namespace

void Gated::decode(const uint8_t* shots, size_t num_shots, const Effort& effort, uint8_t* predictions,
                   Verdict* verdicts, const Poll& poll) {
    const size_t width = model().prediction_bytes();
    auto work = [&](ClassSearch& search) {
        std::optional<size_t> blank;
        for (size_t shot = 0; shot < num_shots; shot++) {
            uint8_t* prediction = predictions + shot * width;
            search.syndrome.read(model(), shots + shot * model().shot_bytes());
            if (search.syndrome.empty(kAllRoles)) {
                if (blank) {
                    std::copy_n(predictions + *blank * width, width, prediction);
                    verdicts[shot] = verdicts[*blank];
                    continue;
                }
                blank = shot;
            }
            if (const auto gap = search.start(effort.gate)) {
                verdicts[shot].members = search.run_ensemble(effort, *gap, poll);
                verdicts[shot].posterior = search.posteriors()[winner(search)];
                flip_rows(model().error_observables, search.classes()[winner(search)].errors, prediction);
            } else {
                flip_rows(model().edge_observables, search.carrier_edges(), prediction);
            }
        }
    };
    pool_.with(work, tables_);
}

void Gated::score(const uint8_t* shots, size_t num_shots, const Effort& effort, const uint8_t* predictions,
                  Verdict* verdicts, const Poll& poll) {
    const size_t width = model().prediction_bytes();
    auto work = [&](ClassSearch& search) {
        std::vector<uint8_t> flips;
        for (size_t shot = 0; shot < num_shots; shot++) {
            auto is_predicted = [&](const Rows& observables, const std::vector<Index>& chosen) {
                flips.assign(width, 0);
                flip_rows(observables, chosen, flips.data());
                return std::equal(flips.begin(), flips.end(), predictions + shot * width);
            };
            search.syndrome.read(model(), shots + shot * model().shot_bytes());
            Verdict& verdict = verdicts[shot];
            const std::optional<double> gap = search.start(kWidestGap);
            if (!gap || *gap >= effort.gate) {
                const double doubt = gap ? 1 / (1 + std::exp(*gap)) : 0;
                verdict.posterior = is_predicted(model().edge_observables, search.carrier_edges()) ? 1 - doubt : doubt;
                continue;
            }
            verdict = {0, search.run_ensemble(effort, *gap, poll)};
            for (size_t k = 0; k < search.classes().size(); k++) {
                if (is_predicted(model().error_observables, search.classes()[k].errors))
                    verdict.posterior = search.posteriors()[k];
            }
        }
    };
    pool_.with(work, tables_);
}

std::vector<std::vector<Index>> Gated::solutions(const uint8_t* shot, const Effort& effort, const Poll& poll) {
    std::vector<std::vector<Index>> result;
    auto work = [&](ClassSearch& search) {
        search.syndrome.read(model(), shot);
        if (const auto gap = search.start(effort.gate)) {
            search.run_ensemble(effort, *gap, poll);
            for (const Solution& solution : search.classes()) result.push_back(solution.errors);
            std::swap(result[0], result[winner(search)]);
        } else {
            result.push_back(search.errors());
        }
    };
    pool_.with(work, tables_);
    return result;
}

}  // namespace harmony
