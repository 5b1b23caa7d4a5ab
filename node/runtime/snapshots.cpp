#include "runtime/snapshots.hpp"

#include <set>

#include "runtime/casting_shell.hpp"
#include "runtime/worker.hpp"
#include "wire/exchanges.hpp"

namespace troupe::detail {
namespace {

void add_seats(const CastingShell& casting, std::size_t most_roles, SessionSnapshot& snapshot) {
  const std::vector<Casting::Seat>& seats = casting.state().seats();
  snapshot.casting_began = casting.state().began();
  for (Slot slot = 0; slot < std::min(seats.size(), most_roles); ++slot) {
    const Casting::Seat& seat = seats[slot];
    snapshot.others.push_back(seat.actor == 0
                                  ? SlotSnapshot{slot}
                                  : SlotSnapshot{slot, SlotSnapshot::State::offered, seat.actor,
                                                 seat.type, casting.host_of(slot).node_name()});
  }
}

void add_roles(const SessionShell& session, std::size_t most_roles, SessionSnapshot& snapshot) {
  const Roster& roster = session.roster();
  snapshot.node = session.node_name_of(roster.own_party());
  snapshot.address = session.address_of(roster.own_party());
  std::set<Slot> others;
  for (const Ref<RoleState>& role : session.roles().all()) {
    if (snapshot.roles.size() == most_roles) break;
    for (const Edge* edge : snapshot.roles.emplace_back(role->snapshot()).allowed) {
      if (others.size() < most_roles) others.insert(edge->peer);
    }
  }
  const std::size_t named = session.creator().is_self() ? roster.declared_slot_count() : 0;
  for (Slot slot = 0; slot < std::min(named, most_roles); ++slot) others.insert(slot);
  for (const Slot slot : others) {
    const bool is_here = roster.is_here(slot);
    if (session.roles().find({slot, 0}) || (is_here && roster.lineage_of(slot) != kNone)) continue;
    const Roster::Entry& entry = roster.at(slot);
    const bool has_ended = is_here || session.agreement().is_done(entry.party);
    snapshot.others.push_back(
        {slot, has_ended ? SlotSnapshot::State::ended : SlotSnapshot::State::elsewhere, entry.actor,
         entry.actor_type, session.node_name_of(entry.party), session.address_of(entry.party)});
  }
}

}  // namespace

SessionSnapshot snapshot_of(const SessionShell& session, std::size_t most_roles) {
  SessionSnapshot snapshot{session.id(), session.protocol().name(), &session.instance(),
                           session.phase(), std::string(session.label())};
  if (const CastingShell* const casting = session.casting()) {
    add_seats(*casting, most_roles, snapshot);
  } else if (session.lobby() == nullptr) {
    add_roles(session, most_roles, snapshot);
  }
  return snapshot;
}

std::vector<TypeSnapshot> snapshot_of_types(Worker& worker) {
  auto counts = worker.actors().count_by_type();
  std::vector<TypeSnapshot> types;
  for (const auto& [name, type] : worker.types().all()) {
    TypeSnapshot& snapshot = types.emplace_back(TypeSnapshot{name, counts[type]});
    for (const BoundRole& role : type->roles()) {
      snapshot.roles.push_back(role.protocol().name() + '.' + role.name());
    }
    if (!type->roles().empty() && worker.types().lives_here(*type)) {
      snapshot.exchange = exchange_for_type(name);
    }
  }
  return types;
}

}  // namespace troupe::detail
