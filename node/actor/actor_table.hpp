#pragma once

#include <map>

#include "actor/actor_cell.hpp"
#include "actor/type_table.hpp"

namespace troupe::detail {

/// One scheduler thread's actors.
class ActorTable {
 public:
  /// The address is that of the thread's inbox.
  ActorTable(ThreadContext& context, const TypeTable& types, std::string address)
      : context_(context), types_(types), address_(std::move(address)) {}

  [[nodiscard]] ThreadContext& context() const { return context_; }
  [[nodiscard]] const std::string& address() const { return address_; }

  static std::uint64_t new_id(Random& random) { return random.next() | 1U; }
  /// A new actor, or the one of a one-per-node type.
  Ref<ActorCell> actor_of(const HostedType& type);
  ActorRef spawn(std::string_view type);
  /// Null if it has gone or quit.
  [[nodiscard]] ActorCell* find(std::uint64_t id) const;
  [[nodiscard]] std::size_t size() const { return actors_.size(); }
  [[nodiscard]] std::map<const HostedType*, std::uint64_t> count_by_type() const;

  void tell_of_stop();
  void quit_all();

  /// For an ActorCell, as it is made and destroyed.
  void enrol(ActorCell& actor) { actors_.add(actor); }
  void forget(ActorCell& actor) { actors_.remove(actor.id()); }

 private:
  struct HashId {
    std::size_t operator()(std::uint64_t id) const { return mix_bits(id); }
  };

  ThreadContext& context_;
  const TypeTable& types_;
  const std::string address_;
  IdTable<ActorCell, std::uint64_t, HashId> actors_;
  std::map<const HostedType*, Ref<ActorCell>> ones_per_node_;
};

}  // namespace troupe::detail
