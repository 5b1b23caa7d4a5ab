#pragma once

#include <unordered_map>

#include "runtime/session_shell.hpp"

namespace troupe::detail {

/// The sessions that one scheduler thread takes part in.
class SessionTable {
 public:
  [[nodiscard]] SessionShell* find(const SessionId& id) {
    if (last_found_ != nullptr && last_found_->id() == id) return last_found_;
    const auto found = sessions_.find(id);
    return found != sessions_.end() ? last_found_ = found->second.get() : nullptr;
  }
  void add(SessionShell& session) { sessions_.emplace(session.id(), &session); }
  void remove(const SessionShell& session) {
    last_found_ = nullptr;
    sessions_.extract(SessionId(session.id()));
  }

  void begin_forming() { ++forming_count_; }
  void end_forming() { --forming_count_; }
  /// Those that this thread has created, and that have neither started nor failed.
  [[nodiscard]] std::size_t forming_count() const { return forming_count_; }

  [[nodiscard]] std::size_t size() const { return sessions_.size(); }
  /// A copy, since much that is done to a session can remove it.
  [[nodiscard]] std::vector<Ref<SessionShell>> all() const {
    std::vector<Ref<SessionShell>> all;
    all.reserve(sessions_.size());
    for (const auto& [id, session] : sessions_) all.push_back(session);
    return all;
  }
  [[nodiscard]] bool any(const std::function<bool(const SessionShell&)>& chosen) const {
    return std::any_of(sessions_.begin(), sessions_.end(),
                       [&](const auto& entry) { return chosen(*entry.second); });
  }

 private:
  struct HashId {
    std::size_t operator()(const SessionId& id) const noexcept { return id.low ^ id.high; }
  };

  std::size_t forming_count_ = 0;
  std::unordered_map<SessionId, Ref<SessionShell>, HashId> sessions_;
  SessionShell* last_found_ = nullptr;
};

}  // namespace troupe::detail
