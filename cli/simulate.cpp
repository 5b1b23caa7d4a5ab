#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <list>
#include <mutex>
#include <set>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/stop_signal.hpp>
#include <troupe/testing.hpp>

#include "commands.hpp"
#include "protocol_options.hpp"
#include "stop_deadline.hpp"

namespace troupe::cli {
namespace {

struct SimulateFlags {
  std::string file, protocol, inject;
  std::vector<std::string> roles;
  std::size_t sessions = 20;
  std::size_t steps = StandInOptions().steps;
  std::size_t seed = StandInOptions().seed;
  std::chrono::milliseconds timeout{60'000};
  bool serve = false, transcript = false;
  ProtocolOptions options;
  NodeOptions node;

  [[nodiscard]] bool is_embedded() const {
    return node.bus.url.empty() || node.bus.url == "local://";
  }
};

/// Counts each violation once, whether a stand-in's monitor saw it or a real actor's did.
class SimulationTally {
 public:
  void note(const Violation& violation) {
    const std::lock_guard lock(mutex_);
    ++violations_;
    if (seen_here_.size() < kMostRemembered) seen_here_.insert(violation.session);
  }

  void note(const Outcome& outcome) {
    const std::lock_guard lock(mutex_);
    ++sessions_;
    if (outcome.ok()) return;
    const std::optional<Violation>& violation = outcome.failure->violation;
    const bool was_logged = violation && seen_here_.erase(violation->session) > 0;
    violations_ += violation && !was_logged ? 1 : 0;
    if (++failed_ > kMostPrinted || was_logged) return;
    fmt::print(stderr, "{}\n", text::printable(outcome.failure->message));
  }

  /// Returns the exit code.
  int print() {
    const std::lock_guard lock(mutex_);
    fmt::print("{} sessions, {} violations, {} failed\n", sessions_, violations_, failed_);
    // Here, and not at exit, a full pipe is still under the stop deadline.
    std::fflush(stdout);
    return violations_ + failed_ == 0 ? 0 : 1;
  }

 private:
  static constexpr std::size_t kMostRemembered = 100'000;
  static constexpr std::size_t kMostPrinted = 20;

  std::mutex mutex_;
  std::set<SessionId> seen_here_;
  std::size_t sessions_ = 0, violations_ = 0, failed_ = 0;
};

class Simulate {
 public:
  Simulate(SimulateFlags flags, const Protocol& protocol)
      : flags_(std::move(flags)),
        protocol_(protocol),
        stand_ins_(protocol, {flags_.seed, flags_.steps, {}, flags_.inject}) {
    flags_.node.on_violation = [this](const Violation& violation) { tally_.note(violation); };
    flags_.node.threads = std::max<std::size_t>(flags_.node.threads, 1);
    flags_.node.bus.cancelled = [this] { return stop_.raised(); };
  }

  int run() {
    deadline_.emplace(flags_.serve ? flags_.node.drain_timeout : std::chrono::milliseconds());
    const std::vector<std::string> roles = played_roles();
    if (!flags_.serve) cast_.parameters = flags_.options.parameters_of(protocol_);
    Node& creator = flags_.is_embedded() ? host_embedded(roles) : host_on_bus(roles);
    if (flags_.serve) {
      log::info(
          fmt::format("stand-ins play {} of {}: ready", text::join(roles, ", "), protocol_.name()));
      stop_.wait();
    } else {
      run_sessions(creator);
    }
    for (Node& node : nodes_) node.stop();
    for (const Transition& missed : stand_ins_.never_taken()) fmt::print("{}\n", missed.describe());
    return tally_.print();
  }

 private:
  static constexpr std::size_t kMostNodes = 4;
  static constexpr std::size_t kSessionsAtOnce = 16;
  static constexpr std::chrono::milliseconds kStopCheck{50};

  [[nodiscard]] std::vector<std::string> played_roles() const {
    const protocols::Outline& outline = protocol_.outline();
    std::vector<std::string> declared;
    for (const protocols::RoleInfo& role : outline.roles) {
      if (role.introducer == protocols::kNone && role.has_machine) declared.push_back(role.name);
    }
    std::set<std::string> chosen;
    for (const std::string& name : flags_.roles) {
      const protocols::RoleId role = outline.find_role(name);
      if (role == protocols::kNone || outline.roles[role].introducer != protocols::kNone) {
        throw Error(fmt::format("protocol {} declares no role {}{}; give --role one of {}",
                                protocol_.name(), text::printable(name),
                                text::suggestion(name, declared), text::join(declared, ", ")));
      }
      chosen.insert(outline.roles[role].name);
    }
    std::erase_if(declared,
                  [&](const auto& name) { return !chosen.empty() && !chosen.contains(name); });
    return declared;
  }

  Node& host_embedded(const std::vector<std::string>& roles) {
    for (const protocols::RoleInfo& role : protocol_.outline().roles) {
      if (role.introducer != protocols::kNone || std::ranges::count(roles, role.name) > 0) continue;
      throw Error(fmt::format(
          "nobody plays {0}; give --role {0} too, or the --bus where a node hosts it", role.name));
    }
    Node& node = bed_.emplace(flags_.seed).node(flags_.node);
    stand_ins_.host(node, roles);
    return node;
  }

  // Roles on one node would never use the bus, so they are spread over several.
  Node& host_on_bus(const std::vector<std::string>& roles) {
    const std::size_t count = std::min(roles.size(), kMostNodes);
    for (std::size_t number = 0; number < count; ++number) {
      // A type of its own, so that this run's sessions never go to another run's stand-ins.
      const std::string type = fmt::format("StandIn-{:012x}", system_random().next() >> 16U);
      std::vector<std::string> share;
      for (std::size_t role = number; role < roles.size(); role += count) {
        share.push_back(roles[role]);
        cast_.players.emplace_back(roles[role], type);
      }
      Node& node = nodes_.emplace_back(flags_.node);
      node.stop_on_signal();
      stand_ins_.host(node, share, type);
    }
    return nodes_.front();
  }

  void run_sessions(Node& creator) {
    std::deque<Session> running;
    const std::size_t at_once = bed_ ? 1 : kSessionsAtOnce;
    for (std::size_t left = flags_.sessions; left > 0 || !running.empty();) {
      if (stop_.raised()) left = 0;
      for (; left > 0 && running.size() < at_once; --left) {
        running.push_back(creator.create(protocol_, cast_));
      }
      if (running.empty()) return;
      const Outcome outcome = finish(running.front());
      running.pop_front();
      tally_.note(outcome);
      // Every other session would wait for the same answer.
      if (outcome.failure && outcome.failure->cause == Failure::Cause::not_cast) left = 0;
    }
  }

  Outcome finish(const Session& session) {
    if (!bed_) return finish_on_bus(session);
    while (const std::optional<Delivered> message = bed_->deliver_one()) {
      if (flags_.transcript) fmt::print("{}\n", text::printable(message->text()));
      if (stop_.raised()) session.cancel("it was interrupted");
    }
    try {
      return session.wait();
    } catch (const Error& stuck) {
      session.cancel(stuck.what());
      return session.wait();
    }
  }

  Outcome finish_on_bus(const Session& session) {
    const TimePoint began = system_clock().now();
    while (!stop_.raised()) {
      const auto left = flags_.timeout -
                        std::chrono::floor<std::chrono::milliseconds>(system_clock().now() - began);
      if (left.count() <= 0) break;
      if (const auto outcome = session.wait_for(std::min(left, kStopCheck))) return *outcome;
    }
    session.cancel(stop_.raised() ? "it was interrupted"
                                  : fmt::format("it had not ended after {} (--timeout)",
                                                text::format_duration(flags_.timeout)));
    return session.wait();
  }

  // First, so that it also bounds the destructors.
  std::optional<StopDeadline> deadline_;
  SimulateFlags flags_;
  const Protocol protocol_;
  const StopSignal& stop_ = StopSignal::instance();
  StandIns stand_ins_;
  SimulationTally tally_;
  Cast cast_;
  std::optional<TestBed> bed_;
  std::list<Node> nodes_;
};

}  // namespace

void add_simulate(CommandLine& program) {
  const auto flags = std::make_shared<SimulateFlags>();
  CommandLine& command = program.subcommand(
      "simulate", "Plays a protocol with stand-ins that make random legal moves");
  command.option("FILE", flags->file, "The protocol file").required();
  command.option("PROTOCOL", flags->protocol, "The protocol's name").required();
  command.option("--role", flags->roles,
                 "Play this role, and find those not named on the bus (default: all)");
  command.option("--sessions", flags->sessions, "How many sessions to run");
  command.option("--steps", flags->steps, "A stand-in heads for the end after this many moves");
  command.option("--seed", flags->seed, "With no bus, the same seed gives the same run");
  command.option("--inject", flags->inject, "Make this role's stand-in make one illegal move");
  command.option("--timeout", flags->timeout, "How long to wait for a session on a bus");
  command.flag("--transcript", flags->transcript, "With no bus, print each message as it is read");
  command.flag("--serve", flags->serve,
               "Create no sessions; play the roles in others' until stopped");
  flags->options.add_to(command);
  add_node_flags(command, flags->node);
  command.action(with_diagnostics([flags] {
    if (flags->serve && flags->is_embedded()) throw UsageError("--serve needs a --bus");
    if (flags->transcript && !flags->is_embedded()) {
      throw UsageError("--transcript works with no bus; on a bus, use troupe trace");
    }
    const Protocol protocol =
        Protocol::load(flags->file, flags->protocol, flags->options.load_options());
    return Simulate(*flags, protocol).run();
  }));
}

}  // namespace troupe::cli
