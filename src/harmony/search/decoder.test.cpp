#include "harmony/search/decoder.h"

#include <gtest/gtest.h>

#include <thread>

#include "harmony/belief/belief_members.h"
#include "harmony/core/models.test.h"
#include "harmony/matching/matching_members.h"

namespace harmony::testing {
namespace {

enum class Kind { kMatching, kBeliefs };

Request everything() { return {{}, true, true}; }

/// The failure probability of a decoder on a small model, over that of maximum likelihood.
double failure_over_optimum(Decoder& decoder, const ModelArrays& model, const Effort& effort) {
    const std::vector<double> joint = joint_probabilities(model);
    const size_t classes = size_t{1} << model.num_observables;
    double right = 0, best = 0;
    for (size_t syndrome = 0; syndrome < joint.size() / classes; syndrome++) {
        const double* own = &joint[syndrome * classes];
        const double most = *std::max_element(own, own + classes);
        const uint8_t events[] = {static_cast<uint8_t>(syndrome), static_cast<uint8_t>(syndrome >> 8)};
        if (most > 0) right += own[decoder.decode({events, 1}, {effort}).predictions[0]];
        best += most;
    }
    return (1 - right) / (1 - best);
}

class EitherKind : public ::testing::TestWithParam<Kind> {
  protected:
    Decoder decoder_for(const ModelArrays& model) {
        if (GetParam() == Kind::kMatching) return Decoder(matching_members(model));
        return Decoder(belief_members(model, {sectors_of_two_grids(model)}));
    }
};
INSTANTIATE_TEST_SUITE_P(Decoder, EitherKind, ::testing::Values(Kind::kMatching, Kind::kBeliefs));

TEST_P(EitherKind, TheSearchClosesMostOfTheWayToMaximumLikelihood) {
    const ModelArrays model = two_grids(2, 2, 0.1);
    Decoder decoder = decoder_for(model);
    const double searched = failure_over_optimum(decoder, model, {}), alone = failure_over_optimum(decoder, model, {1});
    EXPECT_GT(searched, 1 - 1e-9);
    EXPECT_LT(searched, 1.01);
    EXPECT_LT(searched - 1, (alone - 1) / 2);
}

TEST_P(EitherKind, ConfidenceIsCloseToThePosterior) {
    const ModelArrays model = two_grids(2, 3, 0.04);
    const std::vector<double> joint = joint_probabilities(model);
    const std::vector<uint8_t> events = sample(model, 200);
    const Results results = decoder_for(model).decode({events.data(), 200}, everything());
    double misjudged = 0, failures = 0;
    for (size_t shot = 0; shot < 200; shot++) {
        const double* own = &joint[(events[2 * shot] | size_t{events[2 * shot + 1]} << 8) << 1];
        const double exact = own[results.predictions[shot]] / (own[0] + own[1]);
        misjudged += std::abs(results.confidence[shot] - exact);
        failures += 1 - exact;
    }
    EXPECT_LT(misjudged, 0.3 * failures);
}

// The strip is long enough to have many neighbourhoods in a shot.
TEST_P(EitherKind, SolutionsExplainTheEventsAndThePredictionWhateverIsAsked) {
    const ModelArrays model = two_grids(60, 4, 0.015);
    const size_t shots = 40, width = packed_bytes(model.num_detectors);
    const std::vector<uint8_t> events = sample(model, shots);
    Decoder decoder = decoder_for(model);
    const Results results = decoder.decode({events.data(), shots}, everything());
    EXPECT_GT(std::count_if(results.members.begin(), results.members.end(), [](Index n) { return n > 0; }), 3);
    for (size_t shot = 0; shot < shots; shot++) {
        const Row solution = results.solutions[static_cast<Index>(shot)];
        const uint8_t* own = &events[shot * width];
        EXPECT_EQ(flipped_by(model.errors.detectors, solution, model.num_detectors),
                  std::vector<uint8_t>(own, own + width));
        EXPECT_EQ(flipped_by(model.errors.observables, solution, 1)[0], results.predictions[shot]);
        EXPECT_EQ(decoder.decode({own, 1}).predictions[0], results.predictions[shot]);
    }
}

TEST_P(EitherKind, ThreadsAndRememberedAnswersChangeNothing) {
    const ModelArrays model = two_grids(3, 3, 0.03);
    const std::vector<uint8_t> events = sample(model, 300);
    const Batch batch{events.data(), 300};
    const Results searched = decoder_for(model).decode(batch, everything());
    Decoder decoder = decoder_for(model);
    decoder.decode(batch, {Effort{1}, true});
    Results results[3];
    std::thread other([&] { results[0] = decoder.decode(batch, {{}, true}); });
    results[1] = decoder.decode(batch, {{}, true});
    other.join();
    results[2] = decoder.decode(batch, {{}, true});
    for (const Results& each : results) {
        EXPECT_EQ(each.predictions, searched.predictions);
        EXPECT_EQ(each.confidence, searched.confidence);
        EXPECT_EQ(each.members, searched.members);
    }
}

TEST_P(EitherKind, AShotsOwnProbabilitiesReachThatShotAlone) {
    const ModelArrays model = two_grids(1, 2, 0.02);
    // Errors 3 and 6 explain detector 0 without flipping the observable, which error 0 flips.
    const uint8_t events[] = {1, 1, 1};
    const Batch batch{events, 3, {{{0, 0, 2, 2}, {3, 6}}, {0.5, 0.5}}};
    EXPECT_EQ(decoder_for(model).decode(batch).predictions, (std::vector<uint8_t>{1, 0, 1}));
}

TEST_P(EitherKind, RefusesWhatItCannotDecodeAndGoesOn) {
    ModelBuilder builder(4, 1);
    builder.add_error(0.1, {{{0, 1}, {0}}});
    Decoder decoder = decoder_for(builder.arrays());
    const uint8_t possible = 0b0011;
    for (const uint8_t impossible : {uint8_t{0b0001}, uint8_t{0b1000}}) {
        EXPECT_THROW(decoder.decode({&impossible, 1}, everything()), std::invalid_argument);
    }
    EXPECT_THROW(decoder.decode({&possible, 1}, {Effort{-1}}), std::invalid_argument);
    EXPECT_THROW(decoder.decode({&possible, 1, {{{0, 1}, {1}}, {0.1}}}), std::invalid_argument);
    EXPECT_EQ(decoder.decode({&possible, 1}).predictions[0], 1);
}

TEST_P(EitherKind, TheSurveyFindsTheGapAndLengthOfAChain) {
    ModelBuilder builder(8, 1);
    for (const Piece& edge : grid_edges(1, 4, 0, {0})) builder.add_error(0.01, {edge});
    const uint8_t events[] = {0b0010, 0};
    const Survey survey = decoder_for(builder.arrays()).survey({events, 2}, {}, [] {});
    const Ambiguity& cycle = survey.places.front();
    EXPECT_NEAR(cycle.signs[kGap], std::log(100), 0.1);
    EXPECT_NEAR(cycle.signs[kLength], std::log1p(5), 1e-9);
    EXPECT_EQ(survey.places.back().place, kStretch);
    EXPECT_EQ(std::count(survey.shots.begin(), survey.shots.end(), 1), 1);
    EXPECT_GT(cycle.risk.total, 10 * survey.places.back().risk.total);
}

TEST(Decoder, BeliefMembersAreNearOptimalOnHypergraphs) {
    for (uint64_t seed = 0; seed < 10; seed++) {
        const ModelArrays model = hypergraph(7, 16, seed);
        Decoder decoder(belief_members(model));
        EXPECT_LT(failure_over_optimum(decoder, model, {}), 1.02) << "seed " << seed;
    }
}

TEST(Decoder, EveryVectorSetGivesTheResultsOfThePlainPath) {
    const ModelArrays model = two_grids(5, 5, 0.04);
    const std::vector<uint8_t> events = sample(model, 45);
    auto decode = [&](VectorSet vectors) {
        return Decoder(belief_members(model, {sectors_of_two_grids(model), {}, vectors}))
            .decode({events.data(), 45}, everything());
    };
    const Results plain = decode(VectorSet::kPlain);
    for (VectorSet vectors : available_vector_sets()) {
        const Results results = decode(vectors);
        EXPECT_EQ(results.solutions.values, plain.solutions.values);
        EXPECT_EQ(results.confidence, plain.confidence);
    }
}

}  // namespace
}  // namespace harmony::testing
