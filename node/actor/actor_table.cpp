#include "actor/actor_table.hpp"

#include <fmt/core.h>

namespace troupe::detail {

Ref<ActorCell> ActorTable::actor_of(const HostedType& type) {
  const auto make = [&] { return new ActorCell(*this, type, new_id(*context_.options().random)); };
  if (!type.is_one_per_node()) return make();
  if (!types_.lives_here(type)) {
    throw Error(fmt::format("the one {} of this node lives on another thread", type.name()));
  }
  Ref<ActorCell>& one = ones_per_node_[&type];
  if (!one || one->has_quit()) {
    one = make();
    one->wake();
  }
  return one;
}

ActorRef ActorTable::spawn(std::string_view type) {
  if (!context_.scheduler().takes_new_work()) throw NodeStopped();
  const Ref<ActorCell> actor = actor_of(types_.named(type));
  actor->keep_alive();
  actor->wake();
  return actor->ref();
}

ActorCell* ActorTable::find(std::uint64_t id) const {
  ActorCell* const found = actors_.find(id);
  return found != nullptr && !found->has_quit() ? found : nullptr;
}

std::map<const HostedType*, std::uint64_t> ActorTable::count_by_type() const {
  std::map<const HostedType*, std::uint64_t> counts;
  for (const ActorCell& actor : actors_) ++counts[&actor.type()];
  return counts;
}

void ActorTable::tell_of_stop() {
  for (ActorCell& actor : actors_) actor.tell_of_stop();
}

void ActorTable::quit_all() {
  std::vector<Ref<ActorCell>> all;
  for (ActorCell& actor : actors_) all.emplace_back(&actor);
  for (const Ref<ActorCell>& actor : all) actor->quit();
  ones_per_node_.clear();
}

}  // namespace troupe::detail
