#include "harmony/search/lone_errors.h"

#include <gtest/gtest.h>

#include "harmony/core/models.test.h"

namespace harmony::testing {
namespace {

TEST(Levels, NeverDifferByMoreThanOneWithinAnError) {
    const Model model(two_grids(30, 4, 0.01));
    const Levels levels(model.errors);
    for (Index error = 0; error < model.errors.size(); error++) {
        for (Index a : model.errors.detectors[error]) {
            for (Index b : model.errors.detectors[error]) EXPECT_LE(levels.of_detector[a], levels.of_detector[b] + 1);
        }
    }
    EXPECT_GE(levels.size(), 30);
    EXPECT_EQ(levels.detectors.values.size(), 240u);
}

TEST(LoneErrors, AreOfTheLikeliestClass) {
    int explained = 0, refused = 0;
    for (uint64_t seed = 0; seed < 100; seed++) {
        const ModelArrays arrays = hypergraph(8, 24, seed);
        const std::vector<double> joint = joint_probabilities(arrays);
        const Model model(arrays);
        const Levels levels(model.errors);
        const LoneErrors lone(model, ErrorIndex(model.errors), levels);
        LoneErrors::Scratch scratch;
        std::vector<Index> found;
        for (Index error = 0; error < model.num_given_errors; error++) {
            const Row events = model.errors.detectors[error];
            uint8_t prediction = 0;
            const bool is_lone = lone.explain(events, scratch, found, &prediction);
            (is_lone ? explained : refused)++;
            const double* classes = &joint[mask_of(events) << 2];
            EXPECT_EQ(prediction, is_lone ? std::max_element(classes, classes + 4) - classes : 0) << "seed " << seed;
        }
    }
    EXPECT_GT(explained, 500);
    EXPECT_GT(refused, 200);
}

TEST(LoneErrors, MustLieFarApart) {
    const Model model(two_grids(30, 5, 0.001));
    const Levels levels(model.errors);
    const LoneErrors lone(model, ErrorIndex(model.errors), levels);
    LoneErrors::Scratch scratch;
    std::vector<Index> found;
    uint8_t prediction = 0;
    // Each detector of the first column has an edge to the boundary, which flips the observable.
    EXPECT_FALSE(lone.explain(row_of({0, 10}), scratch, found, &prediction));
    EXPECT_FALSE(lone.explain(row_of({0, 50, 60}), scratch, found, &prediction));
    EXPECT_EQ(prediction, 0);
    EXPECT_TRUE(lone.explain(row_of({0, 50, 100}), scratch, found, &prediction));
    EXPECT_EQ(found.size(), 3u);
    EXPECT_EQ(prediction, 1);
}

}  // namespace
}  // namespace harmony::testing
