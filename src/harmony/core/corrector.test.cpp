#include "harmony/core/corrector.h"

#include <gtest/gtest.h>

#include <stdexcept>

#include "harmony/core/parity_checks.h"

namespace harmony {
namespace {

using List = std::vector<Index>;

Rows rows(const std::vector<List>& lists) {
    Rows result;
    for (const List& list : lists) result.add_row(row_of(list));
    return result;
}

/// Errors 0 to 2 are a chain whose left end flips the observable. Error 3 repeats error 1, and is likelier.
WrittenArrays chain() {
    return {2,
            1,
            {rows({{0}, {0, 1}, {1}, {0, 1}}), rows({{0}, {}, {}, {}})},
            {0.1, 0.1, 0.1, 0.2},
            rows({{0}, {1, 3}, {2}}),
            {}};
}

List correct(Corrector& corrector, uint8_t events, uint8_t prediction, const List& mechanisms, const List& named = {},
             const std::vector<double>& probabilities = {}) {
    return corrector.correct({1, &events, &prediction, rows({mechanisms}), {}, named, probabilities.data()}).values;
}

TEST(Corrector, NamesTheLikeliestErrorOfEachMechanismInThatShot) {
    Corrector corrector(chain());
    EXPECT_EQ(correct(corrector, 0b11, 0, {1}, {1}, {0.3}), List{1});
    EXPECT_EQ(correct(corrector, 0b11, 0, {1}, {0}, {0.3}), List{3});
    EXPECT_EQ(correct(corrector, 0b11, 0, {1}), List{3});
}

TEST(Corrector, TakesAnErrorAboveOneHalfToHaveHappened) {
    Corrector corrector(chain());
    EXPECT_EQ(correct(corrector, 0b10, 0, {}, {2}, {0.9}), List{2});
    EXPECT_EQ(correct(corrector, 0b00, 0, {2}, {2}, {0.9}), List{});
}

TEST(Corrector, ReplacesAStandInByErrorsOfThePredictedClass) {
    Corrector corrector(chain());
    EXPECT_EQ(correct(corrector, 0b01, 1, {7}), List{0});
    EXPECT_EQ(correct(corrector, 0b01, 0, {7}), (List{2, 3}));
    EXPECT_EQ(correct(corrector, 0b00, 1, {}), (List{0, 2, 3}));
}

TEST(Corrector, NeverUsesAnImpossibleError) {
    Corrector corrector(chain());
    EXPECT_EQ(correct(corrector, 0b01, 1, {0}, {0}, {0}), (List{2, 3}));
    EXPECT_THROW(correct(corrector, 0b01, 1, {0}, {0, 2}, {0, 0}), std::invalid_argument);
    EXPECT_EQ(correct(corrector, 0b01, 1, {0}), List{0});
}

TEST(Corrector, GivesAFiredHeraldOneError) {
    // Detector 1 heralds errors 1 and 2. Error 2 also flips detector 0, as error 0 does unheralded.
    const HeraldArrays heralds{{1}, {0, 2}, rows({{1}, {2}}), rows({{1}}), {0, 0}, {0, 50}, {}};
    Corrector corrector({2, 0, {rows({{0}, {1}, {0, 1}}), rows({{}, {}, {}})}, {0.01, 0.1, 0.1}, rows({{0}}), heralds});
    EXPECT_EQ(correct(corrector, 0b01, 0, {0}), List{0});
    EXPECT_EQ(correct(corrector, 0b10, 0, {}), List{1});
    EXPECT_EQ(correct(corrector, 0b11, 0, {0}), List{2});
    EXPECT_EQ(correct(corrector, 0b11, 0, {0}, {2}, {0}), (List{0, 1}));
}

TEST(Corrector, RefusesArraysThatDisagree) {
    WrittenArrays arrays = chain();
    arrays.of_mechanism = rows({{4}});
    EXPECT_THROW(Corrector{arrays}, std::invalid_argument);
    Corrector corrector(chain());
    EXPECT_THROW(correct(corrector, 0, 0, {-1}), std::invalid_argument);
    EXPECT_THROW(correct(corrector, 0, 0, {}, {4}, {0.1}), std::invalid_argument);
    EXPECT_THROW(correct(corrector, 0, 0, {}, {0}, {1.5}), std::invalid_argument);
}

TEST(ParityChecks, NamesAFiredDetectorOfEachImpossibleShot) {
    const ParityChecks checks(4, {0b0111}, rows({{0, 2}}));
    const std::vector<uint8_t> shots{0b0000, 0b0100, 0b0111, 0b1010, 0b0011};
    EXPECT_EQ(checks.first_violations(shots.data(), shots.size()), (List{kNone, 2, kNone, 3, 0}));
}

}  // namespace
}  // namespace harmony
