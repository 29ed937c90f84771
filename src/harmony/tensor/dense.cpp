#include "harmony/tensor/dense.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <type_traits>
#include <utility>

#include "harmony/tensor/pack.h"

namespace harmony::tensor {
namespace {

constexpr size_t kMaxWidth = 30;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
/// A projection that keeps less than this may have needed entries that had underflowed.
constexpr double kSteepestSafeDrop = 1e-25;

/// Arithmetic on likelihoods. Only non-negative numbers are added, so small entries keep their precision.
struct Linear {
    static constexpr double kZero = 0;
    static double from(double value) { return value; }
    static double value(double x) { return x; }
    static double log(double x) { return std::log(x); }
    static double add(double a, double b) { return a + b; }
    static double times(double a, double b) { return a * b; }
    static double inverse(double x) { return x > 1e-300 ? 1 / x : 0; }
};

/// The same on their logarithms: far slower, but nothing underflows.
struct Logarithmic {
    static constexpr double kZero = -kInfinity;
    static double from(double value) { return std::log(value); }
    static double value(double x) { return std::exp(x); }
    static double log(double x) { return x; }
    static double add(double a, double b) {
        return a == kZero ? b : std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
    }
    static double times(double a, double b) { return a + b; }
    static double inverse(double x) { return x == kZero ? 0 : -x; }
};

/// The operations of `Pack` on a single number.
template <class Math>
struct Single {
    double x;

    void load(const double* from) { x = *from; }
    void store(double* to) const { *to = x; }
    void add(const Single& other) { x = Math::add(x, other.x); }
    void multiply(const Single& other) { x = Math::times(x, other.x); }
    void set_scaled(double factor, const Single& other) { x = Math::times(factor, other.x); }
    void add_scaled(double factor, const Single& other) { x = Math::add(x, Math::times(factor, other.x)); }
    void add_product(const Single& a, const Single& b) { add_scaled(a.x, b); }
};

/// One entry of the array, for each of the shots that run side by side.
template <class Math, size_t Shots>
using Group = std::conditional_t<Shots == 1, Single<Math>, Pack>;

/// Inserts a zero into `index` at `bit`.
inline size_t with_gap(size_t index, size_t bit) { return index + (index & ~(bit - 1)); }

/// Mixes each entry with the one whose index differs by `bits`, for pairs `begin` to `end`.
template <class Math, size_t Shots>
HARMONY_HOT void mix(double* state, size_t begin, size_t end, size_t bits, double stay, double flip) {
    size_t top = bits;
    while (top & (top - 1)) top &= top - 1;
    Group<Math, Shots> x, y, mixed;
    for (size_t pair = begin; pair < end; pair++) {
        const size_t index = with_gap(pair, top);
        double *a = state + index * Shots, *b = state + (index ^ bits) * Shots;
        x.load(a);
        y.load(b);
        mixed.set_scaled(stay, x);
        mixed.add_scaled(flip, y);
        mixed.store(a);
        mixed.set_scaled(stay, y);
        mixed.add_scaled(flip, x);
        mixed.store(b);
    }
}

/// Keeps the half of the entries whose `bit` matches the event, times `scales`, and adds them to `totals`.
/// `scales` is [bit value][shot], and zero for the half to drop.
template <class Math, size_t Shots>
HARMONY_HOT void project(double* state, size_t begin, size_t end, size_t bit, const double* scales, double* totals) {
    Group<Math, Shots> low, high, total, x, y;
    low.load(scales);
    high.load(scales + Shots);
    total.load(totals);
    for (size_t pair = begin; pair < end; pair++) {
        const size_t index = with_gap(pair, bit);
        x.load(state + index * Shots);
        y.load(state + (index + bit) * Shots);
        x.multiply(low);
        x.add_product(high, y);
        x.store(state + pair * Shots);
        total.add(x);
    }
    total.store(totals);
}

/// Like `project` after an error, but `bit` stays, and comes to say whether the error happened.
template <class Math, size_t Shots>
HARMONY_HOT void hand_over(double* state, size_t begin, size_t end, size_t bit, double stay, double flip,
                           const double* scales, double* totals) {
    Group<Math, Shots> low, high, total, x, y, stayed, flipped;
    low.load(scales);
    high.load(scales + Shots);
    total.load(totals);
    for (size_t pair = begin; pair < end; pair++) {
        double *a = state + with_gap(pair, bit) * Shots, *b = a + bit * Shots;
        x.load(a);
        y.load(b);
        stayed = x;
        stayed.multiply(low);
        stayed.add_product(high, y);
        stayed.set_scaled(stay, stayed);
        stayed.store(a);
        flipped = y;
        flipped.multiply(low);
        flipped.add_product(high, x);
        flipped.set_scaled(flip, flipped);
        flipped.store(b);
        stayed.add(flipped);
        total.add(stayed);
    }
    total.store(totals);
}

struct Result {
    double log_scale = 0;
    bool safe = true;
};

/// Leaves the likelihoods in `state`, as [class][shot].
template <class Math, size_t Shots>
void sweep(const DensePlan& plan, const Shot* shots, double* state, Result* results, const Poll& poll) {
    constexpr size_t kStride = size_t{1} << 16;  // Pairs between polls.
    size_t size = 1, work = 0;
    double totals[Shots];
    std::fill_n(state, Shots, Math::from(1));
    std::fill_n(totals, Shots, Math::from(1));
    const auto in_pieces = [&](size_t count, auto&& run) {
        for (size_t begin = 0; begin < count; begin += kStride) {
            const size_t end = std::min(count, begin + kStride);
            run(begin, end);
            if ((work += end - begin) < kStride) continue;
            work = 0;
            poll();
        }
    };
    for (const Instruction& step : plan.instructions) {
        if (step.kind == Instruction::kOpen) {
            in_pieces(size, [&](size_t begin, size_t end) {
                std::fill(state + (size + begin) * Shots, state + (size + end) * Shots, Math::kZero);
            });
            size *= 2;
            continue;
        }
        const double p = plan.probabilities[step.error], stay = Math::from(1 - p), flip = Math::from(p);
        if (step.kind == Instruction::kError) {
            in_pieces(size / 2, [&](size_t a, size_t b) { mix<Math, Shots>(state, a, b, step.bits, stay, flip); });
        } else {
            // Errors keep the total, so the last projection's total can be divided out in this pass.
            double scales[2 * Shots];
            std::fill_n(scales, 2 * Shots, Math::kZero);
            for (size_t k = 0; k < Shots; k++) {
                scales[shots[k][step.detector] * Shots + k] = Math::inverse(totals[k]);
                results[k].log_scale += Math::log(std::exchange(totals[k], Math::kZero));
            }
            const size_t bit = size_t{1} << step.bits;
            if (step.kind == Instruction::kClose) {
                size /= 2;
                in_pieces(size, [&](size_t a, size_t b) { project<Math, Shots>(state, a, b, bit, scales, totals); });
            } else {
                in_pieces(size / 2, [&](size_t a, size_t b) {
                    hand_over<Math, Shots>(state, a, b, bit, stay, flip, scales, totals);
                });
            }
            for (size_t k = 0; k < Shots; k++) results[k].safe &= totals[k] > kSteepestSafeDrop;
        }
    }
    for (size_t k = 0; k < Shots; k++) {
        results[k].log_scale += Math::log(totals[k]);
        for (size_t index = 0; index < size; index++) {
            double& entry = state[index * Shots + k];
            entry = Math::value(Math::times(entry, Math::inverse(totals[k])));
        }
    }
}

}  // namespace

DensePlan::Widths DensePlan::validate() const {
    for (double p : probabilities) require(p >= 0 && p <= 1, "probability out of range");
    size_t width = 0, peak = 0;
    for (const Instruction& step : instructions) {
        require(step.bits >= 0 && step.error >= 0 && step.detector >= 0, "negative operand");
        require(static_cast<size_t>(step.error) < probabilities.size(), "unknown error");
        const size_t bits = step.bits, detector = step.detector;
        if (step.kind == Instruction::kOpen) {
            peak = std::max(peak, ++width);
            require(width <= kMaxWidth, "too many bits are open");
        } else if (step.kind == Instruction::kError) {
            require(bits > 0 && bits >> width == 0, "flipped bits out of range");
        } else {
            require(step.kind == Instruction::kClose || step.kind == Instruction::kHandOver, "unknown instruction");
            require(bits < width && detector < num_detectors, "projection out of range");
            width -= step.kind == Instruction::kClose;
        }
    }
    require(width <= kMaxObservables, "too many bits are left open");
    return {peak, width};
}

void contract_dense(const DensePlan& plan, const std::vector<Shot>& shots, bool side_by_side, double* likelihoods,
                    double* log_scales, const Poll& poll) {
    const DensePlan::Widths widths = plan.validate();
    const size_t classes = size_t{1} << widths.last, lanes = side_by_side ? kLanes : 1;
    // Left uninitialised: clearing a gigabyte could not be interrupted.
    const size_t size = lanes << widths.peak;
    const std::unique_ptr<double[]> memory(new double[size + kLanes]);
    double* state = memory.get() + (kLanes - reinterpret_cast<uintptr_t>(memory.get()) / sizeof(double) % kLanes);
    const auto write = [&](size_t shot, const Result& result, const double* values, size_t stride) {
        log_scales[shot] = result.log_scale;
        for (size_t k = 0; k < classes; k++) likelihoods[shot * classes + k] = values[k * stride];
    };
    for (size_t first = 0; first < shots.size(); first += lanes) {
        poll();
        const size_t count = std::min(lanes, shots.size() - first);
        Shot group[kLanes];
        Result results[kLanes];
        for (size_t k = 0; k < kLanes; k++) group[k] = shots[first + std::min(k, count - 1)];
        if (side_by_side) {
            sweep<Linear, kLanes>(plan, group, state, results, poll);
        } else {
            sweep<Linear, 1>(plan, group, state, results, poll);
        }
        for (size_t k = 0; k < count; k++) write(first + k, results[k], state + k, lanes);
        for (size_t k = 0; k < count; k++) {
            if (results[k].safe) continue;
            Result result;
            sweep<Logarithmic, 1>(plan, group + k, state, &result, poll);
            write(first + k, result, state, 1);
        }
    }
}

}  // namespace harmony::tensor
