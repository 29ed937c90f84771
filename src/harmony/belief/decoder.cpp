#include "harmony/belief/decoder.h"

#include <algorithm>
#include <string_view>
#include <unordered_map>

namespace harmony {

void HypergraphDecoder::decode(const HypergraphBatch& batch, const HypergraphEffort& effort, const Poll& poll) {
    const size_t shot_bytes = model.errors.shot_bytes(), width = model.errors.prediction_bytes();
    const auto num_observables = static_cast<size_t>(model.errors.num_observables);

    // Small or quiet models repeat their shots often, and each is searched once. `repeats` holds (shot, original).
    std::vector<size_t> originals;
    std::vector<std::pair<size_t, size_t>> repeats;
    std::unordered_map<std::string_view, size_t> first_with;
    for (size_t shot = 0; shot < batch.size; shot++) {
        size_t original = shot;
        if (batch.overlay[shot].empty()) {
            const std::string_view events(reinterpret_cast<const char*>(batch.events) + shot * shot_bytes, shot_bytes);
            original = first_with.try_emplace(events, shot).first->second;
            const uint8_t* own = batch.predictions + shot * width;
            if (batch.predictions_are_given && !std::equal(own, own + width, batch.predictions + original * width)) {
                original = shot;
            }
        }
        if (original == shot) {
            originals.push_back(shot);
        } else {
            repeats.emplace_back(shot, original);
        }
    }

    auto work = [&](HypergraphSearch& search) {
        std::vector<HypergraphSearch::Shot> shots;
        for (size_t first = 0; first < originals.size(); first += kLanes) {
            const int lanes = static_cast<int>(std::min<size_t>(kLanes, originals.size() - first));
            shots.clear();
            for (int lane = 0; lane < lanes; lane++) {
                const size_t shot = originals[first + lane];
                shots.push_back({batch.events + shot * shot_bytes, batch.overlay[shot]});
            }
            search.begin(shots, effort);
            for (int lane = 0; lane < lanes; lane++) {
                const size_t shot = originals[first + lane];
                uint8_t* const prediction = batch.predictions + shot * width;
                batch.members_run[shot] = search.search(lane, effort, false, poll);
                if (!batch.predictions_are_given) search.risks.predict(prediction);
                if (batch.confidence == nullptr) continue;
                batch.confidence[shot] = search.risks.probability(prediction);
                search.risks.observable_probabilities(prediction, batch.observable_confidence + shot * num_observables);
            }
            poll();
        }
    };
    pool_.with(work, model, use_avx2_);

    for (const std::pair<size_t, size_t>& repeat : repeats) {
        auto copy_row = [&](auto* rows, size_t size) {
            if (rows != nullptr) std::copy_n(rows + repeat.second * size, size, rows + repeat.first * size);
        };
        copy_row(batch.predictions, width);
        copy_row(batch.members_run, 1);
        copy_row(batch.confidence, 1);
        copy_row(batch.observable_confidence, num_observables);
    }
}

std::vector<Index> HypergraphDecoder::solution(HypergraphSearch::Shot shot, const HypergraphEffort& effort,
                                               const Poll& poll) {
    std::vector<Index> errors;
    auto work = [&](HypergraphSearch& search) {
        search.begin({shot}, effort);
        search.search(0, effort, true, poll);
        errors = search.risks.likeliest_solution();
    };
    pool_.with(work, model, use_avx2_);
    return errors;
}

}  // namespace harmony
