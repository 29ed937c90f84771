#include "harmony/search/decoder.h"

#include <algorithm>
#include <utility>

namespace harmony {

Decoder::Decoder(std::unique_ptr<const MemberTables> members) : tables_(std::move(members)) {}

/// Selects each shot that is not skipped, in order, and visits it by its place among those that are loaded.
template <class Skip, class Visit>
void Decoder::for_each_shot(Workspace& space, const Batch& batch, Skip skip, Visit visit) const {
    batch.overlay.check(batch.size, model().num_given_errors);
    const size_t at_once = static_cast<size_t>(tables_.members->shots_at_once);
    for (size_t row = 0; row < batch.size;) {
        space.shots.clear();
        space.rows.clear();
        for (; row < batch.size && space.rows.size() < at_once; row++) {
            if (skip(row)) continue;
            space.shots.push_back(shot_at(batch, row));
            space.rows.push_back(row);
        }
        space.search.load(space.shots);
        for (size_t k = 0; k < space.rows.size(); k++) {
            space.search.select(static_cast<Index>(k));
            visit(k);
        }
    }
}

/// Whether the shot may be remembered, or be lone errors. If so, lists its events.
bool Decoder::list_if_quiet(const Shot& shot, std::vector<Index>& events) const {
    const size_t most = std::max(AnswerCache::kMaxEvents, tables_.lone_errors.most_events());
    events.clear();
    return shot.overlay.empty() && all_set_bits(shot.events, errors().num_detectors, [&](Index detector) {
               events.push_back(detector);
               return events.size() <= most;
           });
}

Results Decoder::decode(const Batch& batch, const Request& request) {
    request.effort.check();
    Results results(errors(), batch.size, request.confidence);
    // Remembered solutions arrive out of turn.
    Rows solutions;
    std::vector<Index> solution_of(request.solutions ? batch.size : 0);
    auto keep = [&](size_t row, Row solution) {
        solution_of[row] = solutions.size();
        solutions.add_row(solution);
    };
    auto work = [&](Workspace& space) {
        AnswerCache& cache = space.caches[request.confidence][request.solutions];
        cache.prepare(errors(), request.effort, request.confidence, request.solutions);
        space.keys.resize(tables_.members->shots_at_once);
        auto prediction_of = [&](size_t row) { return results.predictions.data() + row * results.prediction_bytes; };
        auto record = [&](size_t row, Search::Decision decision) {
            results.posterior[row] = decision.posterior;
            results.members[row] = decision.members;
            if (!request.solutions) return;
            const uint8_t* wanted =
                request.classes ? request.classes + row * results.prediction_bytes : prediction_of(row);
            keep(row, row_of(space.search.solution(wanted, request.poll)));
        };
        auto is_lone = [&](size_t row) {
            if (!space.search.decide_if_lone(row_of(space.events), prediction_of(row))) return false;
            record(row, {});
            return true;
        };
        // Events are listed one shot ahead, so that there is time to fetch what they will need of a long model.
        bool is_next_quiet = false;
        auto list_next = [&](size_t row) {
            space.events.swap(space.next_events);
            const bool is_quiet = row < batch.size && list_if_quiet(shot_at(batch, row), space.next_events);
            if (is_quiet) tables_.lone_errors.expect(row_of(space.next_events));
            return std::exchange(is_next_quiet, is_quiet);
        };
        auto needs_no_members = [&](size_t row) {
            if (row == 0) list_next(0);
            AnswerCache::Key& key = space.keys[space.rows.size()] = {};
            if (!list_next(row + 1)) return false;
            if (!request.confidence && is_lone(row)) return true;
            if (!request.classes) key = cache.key_of(row_of(space.events));
            if (!cache.recall(key, results, row)) return false;
            if (request.solutions) keep(row, cache.solution(key));
            return true;
        };
        for_each_shot(space, batch, needs_no_members, [&](size_t loaded) {
            const size_t row = space.rows[loaded];
            uint8_t* const prediction = prediction_of(row);
            if (!(request.confidence && list_if_quiet(space.shots[loaded], space.events) && is_lone(row))) {
                record(row, space.search.decide(request.effort, request.confidence, prediction, request.poll));
            }
            if (request.confidence) {
                Posterior& posterior = space.search.score(request.effort, request.poll);
                results.failure_probability[row] = posterior.failure_probability(prediction);
                results.confidence[row] = 1 - results.failure_probability[row];
                posterior.observable_probabilities(
                    prediction, results.observable_confidence.data() + row * results.num_observables);
            }
            cache.remember(space.keys[loaded], results, row, request.solutions ? solutions[solution_of[row]] : Row{});
        });
    };
    pool_.with(work, *this);
    for (Index each : solution_of) results.solutions.add_row(solutions[each]);
    return results;
}

Survey Decoder::survey(const Batch& batch, const Effort& effort, const Poll& poll) {
    effort.check();
    Survey survey;
    survey.predictions.resize(batch.size * errors().prediction_bytes());
    auto work = [&](Workspace& space) {
        auto none = [](size_t) { return false; };
        for_each_shot(space, batch, none, [&](size_t loaded) {
            const size_t row = space.rows[loaded];
            const auto& places =
                space.search.survey(effort, survey.predictions.data() + row * errors().prediction_bytes(), poll);
            survey.places.insert(survey.places.end(), places.begin(), places.end());
            for (const Ambiguity& each : places)
                survey.worth.push_back(each.risk.worth(each.pieces, tables_.members->members_at_once, effort));
            survey.shots.resize(survey.places.size(), static_cast<Index>(row));
            survey.pieces += space.search.num_pieces();
        });
    };
    pool_.with(work, *this);
    return survey;
}

}  // namespace harmony
