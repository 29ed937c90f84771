// A min-heap of timed events.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/matching/matching_model.h"

namespace harmony {

using Time = int64_t;
constexpr Time kNever = INT64_MAX;

class EventQueue {
  public:
    struct Event {
        Time time;
        Index subject;
    };

    bool empty() const { return heap_.empty(); }
    void clear() { heap_.clear(); }

    void push(Time time, Index subject) {
        heap_.emplace_back();
        rise(heap_.size() - 1, {time, subject});
    }

    Event pop() {
        const Event first = heap_.front(), last = heap_.back();
        const size_t size = heap_.size() - 1;
        // Sinking the hole to the bottom needs no unpredictable branch, and the last event rarely rises far.
        size_t hole = 0;
        for (size_t child = 1; child < size; child = 2 * hole + 1) {
            child += heap_[child + 1].time < heap_[child].time;
            heap_[hole] = heap_[child];
            hole = child;
        }
        if (hole < size) rise(hole, last);
        heap_.pop_back();
        return first;
    }

  private:
    void rise(size_t hole, Event event) {
        while (hole > 0 && event.time < heap_[(hole - 1) / 2].time) {
            heap_[hole] = heap_[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        heap_[hole] = event;
    }

    std::vector<Event> heap_;
};

}  // namespace harmony
