#pragma once

namespace troupe::detail {

/// An eventfd: one thread signals it to wake another out of `poll`.
class Wakeup {
 public:
  Wakeup();
  Wakeup(const Wakeup&) = delete;
  Wakeup& operator=(const Wakeup&) = delete;
  ~Wakeup();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  /// Safe in a signal handler.
  void signal() const;
  void clear() const;

 private:
  int descriptor_;
};

}  // namespace troupe::detail
