// The kernel in AVX-512 instructions. Only this file is built for them, and it runs only where the processor has them.
#include "harmony/belief/propagation_task.h"

#ifdef HARMONY_HAS_AVX
#if defined(__GNUC__) && !defined(__clang__)
// GCC 12 warns of the undefined values that its own header uses.
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC push_options
#pragma GCC target("avx512f")
#endif

#include "harmony/belief/propagation_kernel.h"

namespace harmony {
namespace {

struct Avx512 {
    static constexpr int kWidth = kWideLanes;
    __m512 value;
    static Avx512 load(const float* source) { return {_mm512_loadu_ps(source)}; }
    static Avx512 all(float x) { return {_mm512_set1_ps(x)}; }
    void store(float* target) const { _mm512_storeu_ps(target, value); }
};

Avx512 operator+(Avx512 a, Avx512 b) { return {_mm512_add_ps(a.value, b.value)}; }
Avx512 operator-(Avx512 a, Avx512 b) { return {_mm512_sub_ps(a.value, b.value)}; }
Avx512 operator*(Avx512 a, Avx512 b) { return {_mm512_mul_ps(a.value, b.value)}; }
Avx512 operator/(Avx512 a, Avx512 b) { return {_mm512_div_ps(a.value, b.value)}; }
Avx512 clamp(Avx512 x, Avx512 low, Avx512 high) {
    return {_mm512_min_ps(_mm512_max_ps(x.value, low.value), high.value)};
}
Avx512 exp(Avx512 x) {
    return {_mm512_castsi512_ps(_mm512_add_epi32(_mm512_cvttps_epi32(x.value), _mm512_set1_epi32(kBitsOfOne)))};
}
Avx512 log_ratio(Avx512 a, Avx512 b) {
    return {_mm512_cvtepi32_ps(_mm512_sub_epi32(_mm512_castps_si512(a.value), _mm512_castps_si512(b.value)))};
}
uint32_t above(Avx512 a, Avx512 b) { return _mm512_cmp_ps_mask(a.value, b.value, _CMP_GT_OQ); }

Index run_kernel(const PropagationTask& task) { return PropagationKernel<Avx512>::run(task); }

}  // namespace
}  // namespace harmony

#if defined(__clang__)
#pragma clang attribute pop
#elif defined(__GNUC__)
#pragma GCC pop_options
#endif

harmony::Index harmony::propagate_avx512(const PropagationTask& task) { return run_kernel(task); }
#endif
