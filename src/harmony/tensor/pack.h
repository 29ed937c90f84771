// Four doubles handled at once. Lanes never mix, so every build of this type rounds alike.
#pragma once

#include <cstddef>
#include <cstring>

// Where the loader can choose, hot loops are built twice, so that portable wheels still use wide registers.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define HARMONY_HOT __attribute__((target_clones("avx2", "default"), flatten))
#else
#define HARMONY_HOT
#endif

namespace harmony::tensor {

constexpr size_t kLanes = 4;

constexpr size_t padded(size_t size) { return (size + kLanes - 1) / kLanes * kLanes; }

struct Pack {
#if defined(__GNUC__)
    typedef double Lanes __attribute__((vector_size(kLanes * sizeof(double)), aligned(sizeof(double)), may_alias));
    Lanes lanes;

    void load(const double* from) { lanes = *reinterpret_cast<const Lanes*>(from); }
    void store(double* to) const { *reinterpret_cast<Lanes*>(to) = lanes; }
    void add(const Pack& other) { lanes += other.lanes; }
    void multiply(const Pack& other) { lanes *= other.lanes; }
    void set_scaled(double factor, const Pack& other) { lanes = factor * other.lanes; }
    void add_scaled(double factor, const Pack& other) { lanes += factor * other.lanes; }
    void add_product(const Pack& a, const Pack& b) { lanes += a.lanes * b.lanes; }
#else
    double lanes[kLanes];

    void load(const double* from) { std::memcpy(lanes, from, sizeof(lanes)); }
    void store(double* to) const { std::memcpy(to, lanes, sizeof(lanes)); }
    void add(const Pack& other) { add_scaled(1, other); }
    void multiply(const Pack& other) {
        for (size_t k = 0; k < kLanes; k++) lanes[k] *= other.lanes[k];
    }
    void set_scaled(double factor, const Pack& other) {
        for (size_t k = 0; k < kLanes; k++) lanes[k] = factor * other.lanes[k];
    }
    void add_scaled(double factor, const Pack& other) {
        for (size_t k = 0; k < kLanes; k++) lanes[k] += factor * other.lanes[k];
    }
    void add_product(const Pack& a, const Pack& b) {
        for (size_t k = 0; k < kLanes; k++) lanes[k] += a.lanes[k] * b.lanes[k];
    }
#endif
    double sum() const { return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]); }
};

}  // namespace harmony::tensor
