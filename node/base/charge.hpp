#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "base/invariant.hpp"
#include "base/ref.hpp"

namespace troupe::detail {

/// Counts its share towards a total for as long as it lives, so no total is balanced by hand.
class Charge {
 public:
  /// The sum of the living charges that were made to it.
  class Tally : public Counted<Tally> {
   public:
    [[gnu::noinline]] ~Tally() { TROUPE_INVARIANT(total_ == 0); }
    [[nodiscard]] std::size_t total() const { return total_; }

   private:
    friend class Charge;
    std::size_t total_ = 0;
  };

  Charge() = default;
  Charge(Tally& tally, std::size_t amount)
      : tally_(&tally), amount_(static_cast<std::uint32_t>(amount)) {
    TROUPE_INVARIANT(amount_ == amount);
    tally.total_ += amount_;
  }
  Charge(Charge&& other) noexcept = default;
  Charge& operator=(Charge&& other) noexcept {
    tally_.swap(other.tally_);
    std::swap(amount_, other.amount_);
    return *this;
  }
  ~Charge() {
    if (tally_) [[unlikely]] {
      release();
    }
  }

 private:
  [[gnu::noinline]] void release() {
    TROUPE_INVARIANT(tally_->total_ >= amount_);
    tally_->total_ -= amount_;
    tally_.reset();
  }

  Ref<Tally> tally_;
  std::uint32_t amount_ = 0;
};

using Tally = Charge::Tally;

}  // namespace troupe::detail
