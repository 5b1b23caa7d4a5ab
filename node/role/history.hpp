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
    protocols::Slot slot = 0;
  };

  void add(const Step& step) {
    const std::uint32_t place = count_++ % kLength;
    edges_[place] = step.edge;
    slots_[place] = step.slot;
  }

  /// Oldest first.
  [[nodiscard]] std::vector<Step> recent() const {
    std::vector<Step> recent;
    for (std::uint32_t back = kLength; back > 0; --back) {
      const std::uint32_t place = (count_ - back) % kLength;
      if (edges_[place] != nullptr) recent.push_back({edges_[place], slots_[place]});
    }
    return recent;
  }

 private:
  static constexpr std::uint32_t kLength = 4;

  // Apart, since an array of steps would be a quarter padding, in every session.
  std::array<const protocols::Edge*, kLength> edges_{};
  std::array<protocols::Slot, kLength> slots_{};
  std::uint32_t count_ = 0;
};

}  // namespace troupe::detail
