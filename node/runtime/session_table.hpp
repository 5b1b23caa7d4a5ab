#pragma once

#include "runtime/session_shell.hpp"

namespace troupe::detail {

/// The sessions that one scheduler thread takes part in.
class SessionTable {
 public:
  SessionTable() = default;
  SessionTable(const SessionTable&) = delete;
  SessionTable& operator=(const SessionTable&) = delete;
  ~SessionTable() {
    sessions_.clear([](SessionShell* session) { intrusive_ptr_release(session); });
  }

  [[nodiscard]] SessionShell* find(const SessionId& id) {
    if (last_found_ != nullptr && last_found_->id() == id) return last_found_;
    SessionShell* const found = sessions_.find(id);
    return found != nullptr ? last_found_ = found : nullptr;
  }
  void add(SessionShell& session) {
    if (sessions_.add(session)) intrusive_ptr_add_ref(&session);
  }
  void remove(const SessionShell& session) {
    last_found_ = nullptr;
    const Ref<SessionShell> released(sessions_.find(session.id()), false);
    sessions_.remove(session.id());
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
    for (SessionShell& session : sessions_) all.emplace_back(&session);
    return all;
  }
  [[nodiscard]] bool any(const std::function<bool(const SessionShell&)>& chosen) const {
    return std::any_of(sessions_.begin(), sessions_.end(), chosen);
  }

 private:
  struct HashId {
    std::size_t operator()(const SessionId& id) const noexcept {
      return mix_bits(id.low ^ id.high);
    }
  };

  std::size_t forming_count_ = 0;
  /// Each has one reference that is this table's.
  IdTable<SessionShell, SessionId, HashId> sessions_;
  SessionShell* last_found_ = nullptr;
};

}  // namespace troupe::detail
