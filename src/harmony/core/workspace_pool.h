// Scratch memory is as large as the graph, so it is kept between batches and lent to one thread at a time.
#pragma once

#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace harmony {

template <class Workspace>
class WorkspacePool {
  public:
    /// Calls `work` on a workspace, built from `arguments` if none is idle. If `work` throws, it is not reused.
    template <class Work, class... Arguments>
    void with(Work work, const Arguments&... arguments) {
        std::unique_ptr<Workspace> workspace;
        {
            const std::lock_guard<std::mutex> lock(mutex_);
            if (!idle_.empty()) {
                workspace = std::move(idle_.back());
                idle_.pop_back();
            }
        }
        if (!workspace) workspace = std::make_unique<Workspace>(arguments...);
        work(*workspace);
        const std::lock_guard<std::mutex> lock(mutex_);
        idle_.push_back(std::move(workspace));
    }

  private:
    std::mutex mutex_;
    std::vector<std::unique_ptr<Workspace>> idle_;
};

}  // namespace harmony
