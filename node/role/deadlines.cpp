#include "role/deadlines.hpp"

#include <algorithm>

namespace troupe::detail {

// A wait is timed from the step that made it possible, or from the sender's last message if later.
void Deadlines::update(ThreadContext& context, const protocols::Monitor& monitor,
                       const protocols::Edge* taken, const std::function<void()>& on_due) {
  std::vector<const protocols::Edge*> timed = monitor.allowed();
  std::erase_if(timed, [](const protocols::Edge* edge) { return edge->timeout_ms == 0; });
  deadlines_.remove_if([&](Deadline& deadline) {
    const bool was_answered = taken != nullptr && taken->kind == deadline.edge->kind &&
                              taken->peer == deadline.edge->peer;
    if (!was_answered && std::erase(timed, deadline.edge) > 0) return false;
    context.timers().cancel(deadline.timer);
    due_ -= deadline.is_due ? 1 : 0;
    return true;
  });
  for (const protocols::Edge* edge : timed) {
    Deadline& deadline = deadlines_.emplace_back(Deadline{edge, {}});
    deadline.timer = context.timers().at(context.after(std::chrono::milliseconds(edge->timeout_ms)),
                                         [this, &deadline, on_due] {
                                           deadline.is_due = true;
                                           ++due_;
                                           on_due();
                                         });
  }
}

[[gnu::noinline]] const protocols::Edge* Deadlines::take_first_due() {
  Deadline& first = *std::ranges::find(deadlines_, true, &Deadline::is_due);
  first.is_due = false;
  --due_;
  return first.edge;
}

void Deadlines::cancel_all(Timers& timers) {
  for (Deadline& deadline : deadlines_) timers.cancel(deadline.timer);
  deadlines_.clear();
  due_ = 0;
}

}  // namespace troupe::detail
