#pragma once

#include <stdexcept>
#include <string>

namespace harmony {

/// Python sees a failure as a ValueError.
inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

/// For the arrays that describe a model. `name` says which is wrong.
inline void require_consistent(bool condition, const char* name) {
    if (!condition) throw std::invalid_argument(std::string("Inconsistent model: ") + name + ".");
}

}  // namespace harmony
