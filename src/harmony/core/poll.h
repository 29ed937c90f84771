#pragma once

#include <functional>

namespace harmony {

/// Called now and then during long work. It throws to stop it.
using Poll = std::function<void()>;

}  // namespace harmony
