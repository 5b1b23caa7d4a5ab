#pragma once

#include <troupe/clock.hpp>
#include <troupe/registry.hpp>

namespace troupe {

namespace detail {
class Script;
}

/// An illegal move that a stand-in makes on purpose.
enum class Mistake : std::uint8_t {
  any,
  label,    ///< A message that the protocol does not have.
  order,    ///< One of the role's messages, at the wrong time.
  payload,  ///< The right message with the wrong payload.
};

struct StandInOptions {
  std::uint64_t seed = 1;
  /// After sending and reading this many messages a stand-in heads for the end, or closes the
  /// session where it has none. It shares them with the stand-ins that it calls or introduces.
  std::uint64_t steps = 100;
  /// Makers of values for declared `data` types, by the protocol's name for the type. Numbers,
  /// strings and booleans need none.
  std::map<std::string, std::function<Value(Random&)>, std::less<>> data{};
  /// If set, each stand-in for this role makes one illegal move.
  std::string faulty_role{};
  Mistake mistake = Mistake::any;
};

/// One step of a role, and the statement of the protocol that it comes from.
struct Transition {
  std::string protocol, role;
  std::string action;  ///< As `troupe fsm` prints it.
  std::string file;
  std::uint32_t line = 0;

  /// Such as `Shop.scr:7: B of Purchase never took S!quit()`.
  [[nodiscard]] std::string describe() const;
};

/// Actors that play any role of a protocol with random legal moves, and payloads that meet its
/// assertions. One that finds no such payload cancels its session and names the assertion.
class StandIns {
 public:
  /// Throws Error for a protocol that cannot run.
  explicit StandIns(Protocol protocol, StandInOptions options = {});

  /// Hosts an actor type that takes these roles, or with none given, all. It also plays the roles
  /// that they introduce, and their parts and the `new` roles in the sessions that they call.
  void host(Registry& registry, const std::vector<std::string>& roles = {},
            const std::string& type = "StandIn");

  /// The stand-ins' transitions that no session has taken so far, in the protocol's order. Those
  /// that read from a real actor show what it never sent; the others, what it was never asked.
  [[nodiscard]] std::vector<Transition> never_taken() const;
  /// How many illegal moves were made on purpose.
  [[nodiscard]] std::uint64_t mistakes() const;

 private:
  std::shared_ptr<detail::Script> script_;
};

}  // namespace troupe
