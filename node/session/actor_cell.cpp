#include "session/actor_cell.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>

#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kMostTimers = std::size_t{1} << 24U;

}  // namespace

std::string current_exception_text() {
  try {
    throw;
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "something that is not a std::exception";
  }
}

HostedType::HostedType(ActorType type) : ActorType(std::move(type)) {
  for (const RoleBinding& binding : roles) {
    auto& by_signature = inbound.emplace_back(binding.protocol.outline().signatures.size());
    for (const Inbound& message : binding.inbound) {
      const std::uint32_t signature = message.type->ids.signature;
      if (signature != protocols::kNone) by_signature.at(signature).push_back(message);
    }
  }
}

std::uint32_t HostedType::find_role(const Protocol& protocol, protocols::RoleId role) const {
  for (std::uint32_t place = 0; place < roles.size(); ++place) {
    const RoleBinding& binding = roles[place];
    if (binding.role == role && binding.protocol.digest() == protocol.digest()) return place;
  }
  return protocols::kNone;
}

ActorCell::ActorCell(Worker& worker, const HostedType& type, std::uint64_t id)
    : Occupant{type.name}, worker(worker), type(type), id(id), roles(type.roles.size()) {
  const Scheduler::NoWaiting no_waiting(worker.scheduler);
  object = type.make();
  object->cell_ = this;
  worker.hosting.enrol(*this);
}

ActorCell::~ActorCell() {
  worker.hosting.forget(*this);
  const Scheduler::NoWaiting no_waiting(worker.scheduler);
  object->cell_ = nullptr;
  object.reset();
}

ActorRef ActorCell::ref() const { return {worker.transport.address(), id, type.name}; }

void ActorCell::post(std::function<void()> action) {
  worker.scheduler.post([self = Ref(this), action = std::move(action)] {
    self->worker.scheduler.set_occupant(self.get());
    try {
      self->ensure_started();
      action();
    } catch (const NodeStopped&) {
      throw;
    } catch (...) {
      const std::string text = current_exception_text();
      log::error(fmt::format("an actor of type {} threw: {}", self->type.name, text));
      self->abandon_roles(fmt::format("belongs to an actor that threw \"{}\"", text));
    }
  });
}

TimerId ActorCell::after(Duration delay, std::function<void()> action) {
  if (worker.timers.size() >= kMostTimers) {
    throw Error(fmt::format("a scheduler thread holds {} timers at most", kMostTimers));
  }
  if (has_quit_) return {};
  if (!timers_) timers_ = std::make_unique<std::set<TimerId>>();
  auto timer = std::make_shared<TimerId>();
  const auto fire = [self = Ref(this), timer, action = std::move(action)] {
    // It may be cancelled between falling due and getting its turn.
    self->post([self, timer, action] {
      if (self->timers_->erase(*timer) > 0) action();
    });
  };
  *timer = worker.timers.at(worker.after(delay), fire);
  timers_->insert(*timer);
  return *timer;
}

void ActorCell::cancel_timer(TimerId timer) {
  if (timers_ && timers_->erase(timer) > 0) worker.timers.cancel(timer);
}

void ActorCell::keep_alive() {
  if (!has_quit_ && !std::exchange(kept_alive_, true)) retain();
}

void ActorCell::quit() {
  if (std::exchange(has_quit_, true)) return;
  worker.scheduler.post(
      [self = Ref(this)] { self->abandon_roles("belongs to an actor that quit"); });
  while (timers_ && !timers_->empty()) cancel_timer(*timers_->begin());
  if (std::exchange(kept_alive_, false)) release();
}

void ActorCell::abandon_roles(const std::string& how) {
  std::vector<Ref<RoleState>> all;
  for (auto& list : roles) {
    for (RoleState& role : list) all.emplace_back(&role);
  }
  for (const Ref<RoleState>& role : all) role->abandon(how);
}

}  // namespace troupe::detail
