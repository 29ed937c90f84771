#include "harmony/belief/vector_set.h"

#if defined(HARMONY_HAS_AVX) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace harmony {

std::vector<VectorSet> available_vector_sets() {
    std::vector<VectorSet> sets{VectorSet::kPlain};
#if defined(HARMONY_HAS_NEON)
    sets.push_back(VectorSet::kNeon);
#elif defined(HARMONY_HAS_AVX)
#if defined(_MSC_VER)
    constexpr int kSavesState = 1 << 27, kAvx2 = 1 << 5, kAvx512 = 1 << 16, kAvx2State = 0x06, kAvx512State = 0xE6;
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const auto state = basic[2] & kSavesState ? _xgetbv(0) : 0;
    const bool has_avx2 = (state & kAvx2State) == kAvx2State && (extended[1] & kAvx2);
    const bool has_avx512 = (state & kAvx512State) == kAvx512State && (extended[1] & kAvx512);
#else
    const bool has_avx2 = __builtin_cpu_supports("avx2"), has_avx512 = __builtin_cpu_supports("avx512f");
#endif
    if (has_avx2) sets.push_back(VectorSet::kAvx2);
    if (has_avx2 && has_avx512) sets.push_back(VectorSet::kAvx512);
#endif
    return sets;
}

Kernel kernel_for([[maybe_unused]] VectorSet vectors, [[maybe_unused]] int lanes) {
#if defined(HARMONY_HAS_NEON)
    if (vectors == VectorSet::kNeon) return propagate_neon;
#elif defined(HARMONY_HAS_AVX)
    if (vectors != VectorSet::kPlain) return lanes == kWideLanes ? propagate_avx512 : propagate_avx2;
#endif
    return propagate_plain;
}

}  // namespace harmony
