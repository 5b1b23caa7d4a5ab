#pragma once

#include <functional>
#include <memory>
#include <unordered_map>

#include "role/thread_context.hpp"
#include "scheduler/mailbox.hpp"

namespace troupe::detail {

/// Actions of one scheduler thread that other threads set off. They stay here, because what they
/// hold may not be copied or dropped on another thread.
class Continuations {
 public:
  struct Trigger {
    std::uint64_t number = 0;
    /// For any thread, once: runs the action as a task.
    std::function<void()> pull;
  };

  Continuations(ThreadContext& context, std::shared_ptr<Mailbox> mailbox)
      : context_(context), mailbox_(std::move(mailbox)) {}

  Trigger add(std::function<void()> action) {
    const std::uint64_t number = ++last_number_;
    actions_.emplace(number, std::move(action));
    // This object may be gone by then, but not while its mailbox is open.
    return {number, [this, number, context = &context_, mailbox = mailbox_] {
              if (ThreadContext::is_current(context)) return resume(number);
              mailbox->post([this, number] { resume(number); });
            }};
  }
  void cancel(std::uint64_t number) { actions_.extract(number); }
  // One at a time, since dropping an action can cancel others.
  void clear() {
    while (!actions_.empty()) actions_.extract(actions_.begin());
  }

 private:
  void resume(std::uint64_t number) {
    if (auto entry = actions_.extract(number)) context_.scheduler().post(std::move(entry.mapped()));
  }

  ThreadContext& context_;
  const std::shared_ptr<Mailbox> mailbox_;
  std::unordered_map<std::uint64_t, std::function<void()>> actions_;
  std::uint64_t last_number_ = 0;
};

}  // namespace troupe::detail
