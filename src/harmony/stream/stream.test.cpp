#include "harmony/stream/stream.h"

#include <gtest/gtest.h>

#include "harmony/core/models.test.h"
#include "harmony/matching/matching_members.h"

namespace harmony {
namespace {

constexpr Index kCommit = 5, kSize = 8, kRepeats = 20, kDetectors = kCommit * kRepeats + kSize;

/// A chain in time: error k flips detectors k and k + 1, and the observable. So the events decide the errors.
Window chain(Index commit) {
    ModelBuilder builder(kSize, 1);
    for (Index k = 0; k + 1 < kSize; k++) builder.add_error(0.1, {{{k, k + 1}, {0}}});
    builder.add_error(0.1, {{{kSize - 1}, {0}}});
    Window window;
    window.decoder = std::make_shared<Decoder>(matching_members(builder.arrays()));
    window.effort.commit = commit;
    return window;
}

std::shared_ptr<const Schedule> schedule(Index last_commit = kSize) {
    return std::make_shared<Schedule>(std::vector<Window>{chain(kCommit), chain(last_commit)}, Rows{{0, 1, 2}, {0, 1}},
                                      std::vector<int64_t>{kRepeats, 1});
}

TEST(Stream, CommitsTheErrorsWhateverTheSizesOfPushes) {
    for (const Index most : {1, 7, 50}) {
        testing::Random random(most);
        std::vector<int> happened{0}, flips{0};
        for (Index k = 0; k < kDetectors; k++) {
            happened.push_back(random.below(4) == 0);
            flips.push_back(flips.back() ^ happened.back());
        }
        Stream stream(schedule(), 1, true);
        while (stream.pushed() < kDetectors) {
            const auto first = static_cast<Index>(stream.pushed());
            const Index count = std::min(random.below(most + 1), kDetectors - first);
            std::vector<uint8_t> events(packed_bytes(count));
            for (Index k = 0; k < count; k++) {
                if (happened[first + k] != happened[first + k + 1]) flip_bit(events.data(), k);
            }
            stream.push(events.data(), count);
            EXPECT_GT(stream.committed(), stream.pushed() - kSize);
            EXPECT_EQ(stream.results().predictions[0], flips[stream.committed()]);
        }
        EXPECT_EQ(stream.committed(), kDetectors);
        EXPECT_GT(stream.results().confidence[0], 0.999);
    }
}

TEST(Stream, TakesKnownFlipsFromTheCallerAndKeepsErrorsOnRequest) {
    const std::vector<uint8_t> events(packed_bytes(kDetectors));
    // The caller knows that the last detector flipped, and no event shows it, so the last error flipped it back.
    auto condition = [](Index window, int64_t, const std::vector<uint8_t>&) -> std::optional<Conditioned> {
        if (window == 0) return std::nullopt;
        return Conditioned{{1 << (kSize - 1)}, {0}, {}, {}};
    };
    for (const bool with_errors : {false, true}) {
        Stream stream(schedule(), 1, false, with_errors);
        stream.push(events.data(), kDetectors, [] {}, condition);
        EXPECT_EQ(stream.results().predictions[0], 1);
        const std::vector<uint64_t> last{scramble(2 * (kDetectors - 1)) ^ label_of(0)};
        EXPECT_EQ(stream.errors(), std::vector<std::vector<uint64_t>>(with_errors, last));
    }
}

TEST(Stream, RefusesWhatDoesNotFit) {
    EXPECT_THROW(schedule(kCommit), std::invalid_argument);
    Stream stream(schedule(), 1, false);
    const std::vector<uint8_t> events(packed_bytes(kDetectors + 1));
    EXPECT_THROW(stream.push(events.data(), kDetectors + 1), std::invalid_argument);
    stream.push(events.data(), 3);
    EXPECT_THROW(stream.push(events.data(), 50, [] { throw std::runtime_error("stop"); }), std::runtime_error);
    EXPECT_THROW(stream.push(events.data(), 1), std::invalid_argument);
}

}  // namespace
}  // namespace harmony
