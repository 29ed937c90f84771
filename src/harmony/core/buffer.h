#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace harmony {

/// Working memory that only grows, and starts on a cache line so that no vector straddles two. Its contents do not
/// survive growth.
template <class T>
class AlignedBuffer {
  public:
    AlignedBuffer() = default;
    AlignedBuffer(AlignedBuffer&&) = default;
    AlignedBuffer& operator=(AlignedBuffer&&) = default;

    T* reserve(size_t size) {
        constexpr size_t kCacheLine = 64;
        if (storage_.size() < size + kCacheLine / sizeof(T)) {
            storage_.assign(size + kCacheLine / sizeof(T), 0);
            const size_t misalignment = reinterpret_cast<uintptr_t>(storage_.data()) % kCacheLine;
            start_ = storage_.data() + (kCacheLine - misalignment) / sizeof(T);
        }
        return start_;
    }
    T* zeros(size_t size) {
        std::fill_n(reserve(size), size, T{0});
        return start_;
    }
    T* data() const { return start_; }

  private:
    std::vector<T> storage_;
    T* start_ = nullptr;
};

}  // namespace harmony
