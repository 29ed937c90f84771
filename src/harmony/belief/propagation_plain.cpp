// The kernel in plain C++, for any processor. Compilers turn its loops into whatever vectors they may assume.
#include <cstring>

#include "harmony/belief/propagation_kernel.h"

namespace harmony {
namespace {

struct Plain {
    static constexpr int kWidth = kLanes;
    float lane[kLanes];

    template <class Function>
    static Plain each(Function function) {
        Plain result;
        for (int k = 0; k < kLanes; k++) result.lane[k] = function(k);
        return result;
    }
    static Plain load(const float* source) {
        return each([=](int k) { return source[k]; });
    }
    static Plain all(float x) {
        return each([=](int) { return x; });
    }
    void store(float* target) const {
        for (int k = 0; k < kLanes; k++) target[k] = lane[k];
    }
};

template <class To, class From>
inline To same_bits(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

inline Plain operator+(Plain a, Plain b) {
    return Plain::each([&](int k) { return a.lane[k] + b.lane[k]; });
}
inline Plain operator-(Plain a, Plain b) {
    return Plain::each([&](int k) { return a.lane[k] - b.lane[k]; });
}
inline Plain operator*(Plain a, Plain b) {
    return Plain::each([&](int k) { return a.lane[k] * b.lane[k]; });
}
inline Plain operator/(Plain a, Plain b) {
    return Plain::each([&](int k) { return a.lane[k] / b.lane[k]; });
}
inline Plain clamp(Plain x, Plain low, Plain high) {
    const Plain raised = Plain::each([&](int k) { return x.lane[k] > low.lane[k] ? x.lane[k] : low.lane[k]; });
    return Plain::each([&](int k) { return raised.lane[k] < high.lane[k] ? raised.lane[k] : high.lane[k]; });
}
inline Plain exp(Plain x) {
    return Plain::each([&](int k) { return same_bits<float>(static_cast<int32_t>(x.lane[k]) + kBitsOfOne); });
}
inline Plain log_ratio(Plain a, Plain b) {
    return Plain::each([&](int k) {
        const uint32_t difference = same_bits<uint32_t>(a.lane[k]) - same_bits<uint32_t>(b.lane[k]);
        return static_cast<float>(same_bits<int32_t>(difference));
    });
}
inline uint32_t above(Plain a, Plain b) {
    uint32_t bits = 0;
    for (int k = 0; k < kLanes; k++) bits |= static_cast<uint32_t>(a.lane[k] > b.lane[k]) << k;
    return bits;
}

}  // namespace

Index propagate_plain(const PropagationTask& task) { return PropagationKernel<Plain>::run(task); }

}  // namespace harmony
