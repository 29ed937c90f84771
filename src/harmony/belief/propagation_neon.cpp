// The kernel in NEON instructions, which every 64-bit ARM processor has. Two of its registers hold the eight lanes.
#include "harmony/belief/propagation_task.h"

#ifdef HARMONY_HAS_NEON
#include <arm_neon.h>

#include "harmony/belief/propagation_kernel.h"

namespace harmony {
namespace {

struct Neon {
    static constexpr int kWidth = kLanes;
    float32x4_t low, high;
    static Neon load(const float* source) { return {vld1q_f32(source), vld1q_f32(source + 4)}; }
    static Neon all(float x) { return {vdupq_n_f32(x), vdupq_n_f32(x)}; }
    void store(float* target) const {
        vst1q_f32(target, low);
        vst1q_f32(target + 4, high);
    }
};

Neon operator+(Neon a, Neon b) { return {vaddq_f32(a.low, b.low), vaddq_f32(a.high, b.high)}; }
Neon operator-(Neon a, Neon b) { return {vsubq_f32(a.low, b.low), vsubq_f32(a.high, b.high)}; }
Neon operator*(Neon a, Neon b) { return {vmulq_f32(a.low, b.low), vmulq_f32(a.high, b.high)}; }
Neon operator/(Neon a, Neon b) { return {vdivq_f32(a.low, b.low), vdivq_f32(a.high, b.high)}; }
Neon clamp(Neon x, Neon least, Neon most) {
    return {vminq_f32(vmaxq_f32(x.low, least.low), most.low), vminq_f32(vmaxq_f32(x.high, least.high), most.high)};
}
Neon exp(Neon x) {
    auto half = [](float32x4_t y) {
        return vreinterpretq_f32_s32(vaddq_s32(vcvtq_s32_f32(y), vdupq_n_s32(kBitsOfOne)));
    };
    return {half(x.low), half(x.high)};
}
Neon log_ratio(Neon a, Neon b) {
    auto half = [](float32x4_t x, float32x4_t y) {
        return vcvtq_f32_s32(vreinterpretq_s32_u32(vsubq_u32(vreinterpretq_u32_f32(x), vreinterpretq_u32_f32(y))));
    };
    return {half(a.low, b.low), half(a.high, b.high)};
}
uint32_t above(Neon a, Neon b) {
    static constexpr uint32_t kBits[] = {1, 2, 4, 8, 16, 32, 64, 128};
    return vaddvq_u32(vorrq_u32(vandq_u32(vcgtq_f32(a.low, b.low), vld1q_u32(kBits)),
                                vandq_u32(vcgtq_f32(a.high, b.high), vld1q_u32(kBits + 4))));
}

}  // namespace

Index propagate_neon(const PropagationTask& task) { return PropagationKernel<Neon>::run(task); }

}  // namespace harmony
#endif
