#include <troupe/node.hpp>

#include "api/dynamic_binding.hpp"
#include "runtime/node_core.hpp"
#include "runtime/session_watch.hpp"
#include "runtime/worker.hpp"

namespace troupe {
namespace {

constexpr std::string_view kSoloistType = "play";

/// The actor that `Node::play` makes for its one role.
class Soloist final : public ActorBase {
 public:
  // It still has the function if the session never started.
  ~Soloist() override {
    if (!role_) return;
    role_.reset();
    watch_->set_function_held(false);
  }

  static std::unique_ptr<ActorBase> make() { return std::make_unique<Soloist>(); }
  static void perform(ActorBase& actor, Role& role, std::string_view /*arguments*/) {
    const detail::PlayedRole& own = *static_cast<Soloist&>(actor).role_;
    own.body(role);
    own.end->has_returned = true;
  }

  void take(detail::PlayedRole role, std::shared_ptr<detail::SessionWatch> watch) {
    role_ = std::move(role);
    watch_ = std::move(watch);
    watch_->set_function_held(true);
  }

  // Its peers can name it in casts of their own.
  bool join(const Invitation& invitation) override { return invitation.session == watch_->id(); }
  void ended(Role& /*role*/) override { finish(nullptr); }
  void failed(Role& /*role*/, const Failure& failure) override { finish(&failure); }

 private:
  // The function goes first, since what it refers to may go as soon as the Future is ready.
  void finish(const Failure* failure) {
    role_.reset();
    watch_->set_played(failure);
  }

  std::optional<detail::PlayedRole> role_;
  std::shared_ptr<detail::SessionWatch> watch_;
};

const detail::HostedType& soloist_type(detail::TypeTable& types, const detail::PlayedRole& role,
                                       protocols::RoleId id) {
  return types.unlisted(
      {role.protocol.digest(), id, reinterpret_cast<std::uintptr_t>(role.bind)}, [&] {
        detail::RoleBinding binding =
            role.bind != nullptr ? role.bind()
                                 : detail::RoleBinding{role.protocol, id, true, nullptr, {}};
        binding.start = &Soloist::perform;
        return detail::ActorType{
            std::string(kSoloistType), Instances::on_demand, &Soloist::make, {binding}};
      });
}

}  // namespace

Session Node::begin_playing(detail::PlayedRole role, Cast cast) {
  const protocols::RoleId id = detail::role_to_play({role.protocol, role.role});
  detail::Worker& worker = core_->worker_for_new_session();
  const std::uint64_t actor_id = detail::ActorTable::new_id(*core_->options().random);
  cast.players.emplace_back(
      role.role, ActorRef{worker.actors().address(), actor_id, std::string(kSoloistType)});
  detail::Plan plan(role.protocol, std::move(cast));
  auto make_actor = [&worker, actor_id, id,
                     role = std::move(role)](detail::SessionWatch& watch) mutable {
    detail::Ref<detail::ActorCell> actor =
        new detail::ActorCell(worker.actors(), soloist_type(worker.types(), role, id), actor_id);
    static_cast<Soloist&>(actor->object()).take(std::move(role), watch.shared_from_this());
    return actor;
  };
  return detail::SessionWatch::create(worker, std::move(plan), std::move(make_actor));
}

namespace detail {

const std::string& name_of_role(const Protocol& protocol, std::uint32_t role) {
  return protocol.outline().roles[role].name;
}

bool wait_for_role(const Session& session, Duration timeout) {
  return session.troupe_watch().wait_played(timeout).has_value();
}

void take_value(const Session& session, EndOfRole& end) {
  Outcome outcome = *session.troupe_watch().wait_played(std::nullopt);
  if (outcome.failure) throw SessionFailed(std::move(*outcome.failure));
  if (!end.has_returned) throw SessionClosed();
  if (end.is_taken.exchange(true)) throw Error("the role's value has been taken already");
}

}  // namespace detail
}  // namespace troupe
