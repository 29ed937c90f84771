// The kernel in AVX2 instructions. Only this file is built for them, and it runs only where the processor has them.
#include "harmony/belief/propagation_task.h"

#ifdef HARMONY_HAS_AVX
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC push_options
#pragma GCC target("avx2")
#endif

#include "harmony/belief/propagation_kernel.h"

namespace harmony {
namespace {

struct Avx2 {
    static constexpr int kWidth = kLanes;
    __m256 value;
    static Avx2 load(const float* source) { return {_mm256_loadu_ps(source)}; }
    static Avx2 all(float x) { return {_mm256_set1_ps(x)}; }
    void store(float* target) const { _mm256_storeu_ps(target, value); }
};

Avx2 operator+(Avx2 a, Avx2 b) { return {_mm256_add_ps(a.value, b.value)}; }
Avx2 operator-(Avx2 a, Avx2 b) { return {_mm256_sub_ps(a.value, b.value)}; }
Avx2 operator*(Avx2 a, Avx2 b) { return {_mm256_mul_ps(a.value, b.value)}; }
Avx2 operator/(Avx2 a, Avx2 b) { return {_mm256_div_ps(a.value, b.value)}; }
Avx2 clamp(Avx2 x, Avx2 low, Avx2 high) { return {_mm256_min_ps(_mm256_max_ps(x.value, low.value), high.value)}; }
Avx2 exp(Avx2 x) {
    return {_mm256_castsi256_ps(_mm256_add_epi32(_mm256_cvttps_epi32(x.value), _mm256_set1_epi32(kBitsOfOne)))};
}
Avx2 log_ratio(Avx2 a, Avx2 b) {
    return {_mm256_cvtepi32_ps(_mm256_sub_epi32(_mm256_castps_si256(a.value), _mm256_castps_si256(b.value)))};
}
uint32_t above(Avx2 a, Avx2 b) {
    return static_cast<uint32_t>(_mm256_movemask_ps(_mm256_cmp_ps(a.value, b.value, _CMP_GT_OQ)));
}

Index run_kernel(const PropagationTask& task) { return PropagationKernel<Avx2>::run(task); }

}  // namespace
}  // namespace harmony

#if defined(__clang__)
#pragma clang attribute pop
#elif defined(__GNUC__)
#pragma GCC pop_options
#endif

harmony::Index harmony::propagate_avx2(const PropagationTask& task) { return run_kernel(task); }
#endif
