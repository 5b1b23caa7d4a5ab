#pragma once

#include <troupe/bus.hpp>
#include <troupe/future.hpp>
#include <troupe/registry.hpp>

namespace troupe {

namespace detail {
class NodeCore;
}

enum class MonitorMode : std::uint8_t {
  enforce,  ///< A wrong message is stopped.
  warn,     ///< It is reported, and the session goes on.
  off,      ///< Nothing is checked. The machine still orders delivery.
};

struct NodeOptions {
  /// With no URL the node is embedded: it has a bus to itself.
  BusOptions bus;
  /// What reports call this node. By default, its host's name and process id.
  std::string name;
  /// Scheduler threads. 0 means one for each core.
  std::size_t threads = 0;
  MonitorMode monitor = MonitorMode::enforce;
  /// Whether it answers `troupe sessions`, `trace` and `dashboard`.
  bool inspectable = true;

  /// A node that is silent for this long, while the bus works, is dead.
  std::chrono::milliseconds failure_timeout{10'000};
  /// How long the bus may be away before sessions with other nodes fail.
  std::chrono::milliseconds outage_grace{60'000};
  /// How long `stop` lets sessions finish.
  std::chrono::milliseconds drain_timeout{3'000};

  std::size_t stack_kib = 256;
  /// Roles that may be suspended at once. Each takes two memory mappings.
  std::size_t max_fibers = 24'000;
  /// What one other connection may have a scheduler thread hold.
  std::size_t max_sessions_per_peer = 2'000'000;
  std::size_t max_held_mib_per_peer = 1024;

  /// Told of every violation that this node's monitors see, caught or not, on the role's thread.
  std::function<void(const Violation&)> on_violation;

  /// What tests and simulations replace. Null means the real thing.
  Clock* clock = nullptr;
  Random* random = nullptr;
  std::function<std::unique_ptr<Bus>(const BusOptions&)> connect;
};

/// Adds `--bus`, `--threads`, `--monitor` and the other flags that fill in NodeOptions.
void add_node_flags(CommandLine& command_line, NodeOptions& options);

/// Totals since the node started, and the last three as they are now.
struct NodeCounters {
  std::uint64_t messages_sent = 0;
  std::uint64_t messages_read = 0;
  std::uint64_t roles_started = 0;
  std::uint64_t sessions_completed = 0;
  std::uint64_t sessions_failed = 0;
  std::uint64_t violations = 0;
  /// Sends that raced a `close()`.
  std::uint64_t dropped_at_close = 0;
  /// Plain messages whose actor was gone.
  std::uint64_t undeliverable = 0;
  std::uint64_t bad_frames = 0;
  std::uint64_t frames_resent = 0;
  std::uint64_t sessions = 0;
  std::uint64_t actors = 0;
  std::uint64_t fibers = 0;
};

/// Runs actors. Its methods are for threads other than its own; actors have the same in ActorBase.
class Node : public Registry {
 public:
  /// Connects and starts the scheduler threads. Throws Error if the bus cannot be reached.
  explicit Node(NodeOptions options = {});
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  ~Node() override;

  /// Returns once invitations for the type reach this node.
  void add(detail::ActorType type) override;

  /// Starts to cast a session and returns at once. Throws Error for a cast that cannot be right.
  Session create(const Protocol& protocol, Cast cast = {});
  template <class P>
  Session create(Cast cast = {}) {
    return create(P::protocol(), std::move(cast));
  }
  /// Creates a session, and plays its role R here by a direct-style function `T(R&)`, which runs on
  /// a scheduler thread. Returns a `Future<T>` at once. The cast is for the other roles.
  template <class R, class Function>
  auto play(Cast cast, Function function) {
    const Protocol& protocol = R::troupe_protocol::protocol();
    return play_as<R>({protocol,
                       detail::name_of_role(protocol, R::troupe_role),
                       &detail::bind_played_role<R>,
                       {},
                       {}},
                      std::move(cast), std::move(function));
  }
  /// The same in the dynamic API.
  template <class Function>
  auto play(const DynamicRole& role, Cast cast, Function function) {
    return play_as<Role>({role.protocol, role.role, nullptr, {}, {}}, std::move(cast),
                         std::move(function));
  }
  /// A new actor of a hosted type, which lives until it quits; or the one of a one-per-node type.
  ActorRef spawn(std::string_view type);
  template <class... Values>
  void send(const ActorRef& to, std::string_view label, const Values&... values) {
    send_encoded(to, label, encode_list(values...));
  }

  [[nodiscard]] const std::string& name() const;
  /// Whether the node has its bus to itself.
  [[nodiscard]] bool embedded() const;
  [[nodiscard]] NodeCounters counters() const;

  /// Takes no more invitations, lets sessions finish until `drain_timeout`, fails the rest by name,
  /// and ends the threads. It takes about 3 s more at most: a thread that is still in an actor's
  /// code by then is left behind. The destructor does the same.
  void stop();
  /// Makes SIGINT and SIGTERM begin that shutdown, so that every wait on a session returns.
  void stop_on_signal();

  /// For the test fixture and the tools, which drive or look into a node.
  explicit Node(std::unique_ptr<detail::NodeCore> core);
  [[nodiscard]] detail::NodeCore& core() const { return *core_; }

 private:
  template <class R, class Function>
  auto play_as(detail::PlayedRole role, Cast cast, Function function) {
    using T = std::remove_cvref_t<std::invoke_result_t<Function&, R&>>;
    const auto state = std::make_shared<detail::ValueOfRole<T>>();
    role.body = detail::body_that_keeps<R>(state, std::move(function));
    role.end = state;
    return Future<T>(begin_playing(std::move(role), std::move(cast)), state);
  }
  Session begin_playing(detail::PlayedRole role, Cast cast);
  void send_encoded(const ActorRef& to, std::string_view label, const std::string& payload);

  std::unique_ptr<detail::NodeCore> core_;
};

}  // namespace troupe
