#include <fmt/core.h>

#include <troupe/session.hpp>

#include "runtime/session_watch.hpp"

namespace troupe {
namespace {

[[noreturn]] void refuse_role(std::string_view role) {
  throw Error(fmt::format("the session has no declared role {}; name a member like W[1]", role));
}

}  // namespace

Player::Player(std::string role) : role(std::move(role)) {}

Player::Player(std::string role, std::string type, std::int64_t count)
    : role(std::move(role)), type(std::move(type)), count(count) {}

Player::Player(std::string role, ActorRef actor)
    : role(std::move(role)), actors{std::move(actor)} {}

Player::Player(std::string role, std::vector<ActorRef> actors)
    : role(std::move(role)), actors(std::move(actors)) {}

SessionId Session::id() const { return watch_->id(); }

void Session::wait_started() const { watch_->wait_started(); }

ActorRef Session::actor(std::string_view role) const {
  const std::vector<ActorRef>& actors = watch_->wait_started();
  const protocols::Slot slot = watch_->instance().find_slot(role);
  if (slot >= actors.size()) refuse_role(role);
  return actors[slot];
}

std::vector<ActorRef> Session::actors(std::string_view role) const {
  const std::vector<ActorRef>& actors = watch_->wait_started();
  const protocols::Instance& instance = watch_->instance();
  const protocols::RoleId id = instance.outline().find_role(role);
  if (id == protocols::kNone || instance.first_slot(id) >= actors.size()) refuse_role(role);
  const auto first = actors.begin() + instance.first_slot(id);
  return {first, first + instance.member_count(id)};
}

Outcome Session::wait() const { return *watch_->wait_for_outcome(std::nullopt); }

std::optional<Outcome> Session::wait_for(std::chrono::milliseconds timeout) const {
  return wait_within(detail::saturated(timeout));
}

std::optional<Outcome> Session::wait_within(Duration timeout) const {
  return watch_->wait_for_outcome(timeout);
}

void Session::check() const {
  if (Outcome outcome = wait(); outcome.failure) throw SessionFailed(std::move(*outcome.failure));
}

void Session::then(std::function<void(const Outcome&)> callback) const {
  watch_->then(std::move(callback));
}

void Session::cancel(std::string reason) const { watch_->cancel(reason); }

}  // namespace troupe
