#pragma once

#include <algorithm>
#include <array>
#include <troupe/detail/monitor.hpp>

namespace troupe::detail {

/// A session's last few steps on one thread, for reports.
class History {
 public:
  struct Step {
    const protocols::Edge* edge = nullptr;
    const protocols::Machine* machine = nullptr;
    protocols::Slot slot = 0;
  };

  void add(const Step& step) { steps_[count_++ % steps_.size()] = step; }

  /// Oldest first.
  [[nodiscard]] std::vector<Step> recent() const {
    std::vector<Step> recent;
    for (std::uint32_t back = steps_.size(); back > 0; --back) {
      const Step& step = steps_[(count_ - back) % steps_.size()];
      if (step.edge != nullptr) recent.push_back(step);
    }
    return recent;
  }

 private:
  std::array<Step, 4> steps_;
  std::uint32_t count_ = 0;
};

}  // namespace troupe::detail
