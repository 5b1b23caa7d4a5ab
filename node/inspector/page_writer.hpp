#pragma once

#include <unordered_map>

#include "inspector/actor_waits.hpp"
#include "reports/reports.hpp"
#include "runtime/snapshots.hpp"

namespace troupe::detail {

/// Turns snapshots of sessions into one page of a listing.
class PageWriter {
 public:
  /// Of one session.
  static constexpr std::size_t kMostRoles = 4096;

  PageWriter(const ActorWaits& waits, TimePoint now);

  void add(const SessionSnapshot& session);
  void add_actor_waits();
  [[nodiscard]] bool is_full() const;
  [[nodiscard]] const inspect::Labels& labels() const { return labels_; }
  inspect::Page finish(bool is_last);

 private:
  inspect::Name name(std::string_view text);
  std::uint32_t move(const SessionSnapshot& session, const RoleSnapshot& role,
                     const protocols::Edge& edge);
  [[nodiscard]] std::uint64_t ms_since(TimePoint then) const;
  inspect::RoleReport report_of(const SessionSnapshot& session, const SlotSnapshot& slot);
  inspect::RoleReport report_of(const SessionSnapshot& session, const RoleSnapshot& role);
  [[nodiscard]] const ActorWaits::Waits* waits_of(const RoleSnapshot& role) const;
  [[nodiscard]] inspect::Activity activity_of(const RoleSnapshot& role, bool can_act,
                                              bool can_read) const;

  const ActorWaits& waits_;
  const TimePoint now_;
  inspect::Page page_;
  inspect::Labels labels_;
  std::unordered_map<const protocols::Edge*, std::uint32_t> moves_;
  std::map<std::string, inspect::Name, std::less<>> names_;
  std::size_t weight_ = 0;
};

}  // namespace troupe::detail
