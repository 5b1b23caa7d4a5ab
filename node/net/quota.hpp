#pragma once

#include "base/charge.hpp"

namespace troupe::detail {

/// What one peer has made this thread hold. Each thing that is held keeps its Charge.
class Quota {
 public:
  [[nodiscard]] Charge charge_session() { return {*sessions_, 1}; }
  [[nodiscard]] Charge charge_bytes(std::size_t bytes) { return {*bytes_, bytes}; }

  [[nodiscard]] std::size_t sessions() const { return sessions_->total(); }
  [[nodiscard]] std::size_t held_mib() const { return bytes_->total() >> 20U; }

 private:
  const Ref<Tally> sessions_ = new Tally;
  const Ref<Tally> bytes_ = new Tally;
};

}  // namespace troupe::detail
