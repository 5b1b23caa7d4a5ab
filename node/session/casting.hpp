#pragma once

#include <boost/container/small_vector.hpp>
#include <troupe/clock.hpp>
#include <variant>

#include "session/plan.hpp"
#include "wire/records.hpp"

namespace troupe::detail {

/// The creator's side of forming a session: it invites until every slot has an offer, or the cast's
/// deadline has passed. It does no I/O. Each event returns the effects to carry out, in order.
class Casting {
 public:
  /// Whoever makes an offer, by a number that the caller chooses.
  using Host = std::uint64_t;

  /// Send `invitation(slot)`, and say what became of it if it did not go over a link.
  struct Invite {
    Slot slot;
  };
  /// The offer that has just come is taken.
  struct Take {
    Slot slot;
  };
  /// Release the offer that has just come.
  struct Refuse {};
  /// Release the offer that was taken for that slot.
  struct Release {
    ReleaseRecord record;
  };
  /// Every slot is taken. The grants point into this object.
  struct Start {
    /// For each party after the creator, one of its slots.
    boost::container::small_vector<Slot, 4> parties;
    std::vector<StartRecord::Grant> grants;
  };
  struct GiveUp {
    Slot slot;
    bool is_late;
  };
  using Effect = std::variant<Invite, Take, Refuse, Release, Start, GiveUp>;
  using Effects = boost::container::small_vector<Effect, 3>;

  struct Seat {
    std::uint64_t ticket = 0;
    std::uint64_t actor = 0;  ///< 0 while the seat is open.
    Host host = 0;
    std::string type;
    std::string refusal;
    TimePoint retry_at = TimePoint::max();
    Duration transit{};  ///< What the invitation may take on a slow link.
    std::uint32_t attempts = 0;
    std::uint32_t unanswered = 0;  ///< Invitations published since the last refusal.
  };

  Casting(SessionId session, Plan plan, Host creator, Random& random, TimePoint now);

  Effects begin();
  /// How many times to publish the invitation. `rival_count` is the number of sessions that this
  /// thread is forming, whose answers may come first.
  [[nodiscard]] std::uint32_t copies_for(Slot slot, std::size_t rival_count,
                                         std::size_t bytes) const;
  /// An invitation on an exchange is not acknowledged, so one that is lost shows only by silence.
  void on_published(Slot slot, TimePoint now, std::size_t rival_count = 0, std::size_t bytes = 0);
  /// The bus could not take the invitation.
  void on_held_back(Slot slot, TimePoint now);
  /// The invitation reached nobody. `is_final` if no later one can.
  Effects on_unreachable(Slot slot, std::string_view why, bool is_final, TimePoint now);
  Effects on_offer(const OfferRecord& offer, Host host);
  Effects on_decline(const DeclineRecord& decline, TimePoint now);
  void on_host_lost(Host host, std::string_view node, TimePoint now);
  void on_bus_back(TimePoint now);
  /// Due at `next_due`. Time before `bus_available_since` does not count against the deadline.
  Effects on_timer(TimePoint now, TimePoint bus_available_since);
  /// The session will not start.
  Effects withdraw();

  /// Nothing once it has started or given up.
  [[nodiscard]] std::optional<TimePoint> next_due() const;
  [[nodiscard]] bool is_over() const { return is_over_; }
  /// Its views point into this object, and its `node` and `heart` are left to the caller.
  [[nodiscard]] InviteRecord invitation(Slot slot) const;
  [[nodiscard]] Failure failure_for(const GiveUp& effect) const;
  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const std::vector<Seat>& seats() const { return seats_; }
  [[nodiscard]] TimePoint began() const { return began_; }

 private:
  [[nodiscard]] Seat* open_seat(Slot slot);
  [[nodiscard]] TimePoint deadline() const;
  Invite invite(Slot slot);
  void retry_at(Seat& seat, TimePoint time);
  Effects give_up(Slot slot, bool is_late);
  Start start();

  const SessionId session_;
  const Plan plan_;
  const Host creator_;
  std::vector<Seat> seats_;
  std::size_t open_seats_;
  TimePoint began_;
  TimePoint next_retry_ = TimePoint::max();
  bool is_over_ = false;
};

}  // namespace troupe::detail
