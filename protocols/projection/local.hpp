#pragma once

#include <vector>

#include "validation/layout.hpp"

/// One participant's part of a protocol, at given sizes.
namespace troupe::protocols {

/// What an action does with the values of its payload.
struct Guard {
  const Assertion* assertion = nullptr;
  /// For each input of the assertion: an earlier field's cell, or an index's value.
  std::vector<std::int64_t> arguments;
  /// The fields that later assertions use: each one's place in the payload, and its cell.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> keeps;

  /// A field of a multicast that its receivers compare, so each must get what the first got.
  struct Repeat {
    std::uint32_t place, cell;
    std::string field, first_receiver;
  };
  std::vector<Repeat> repeats;
};

struct Action {
  ActionKind kind = ActionKind::send;
  Slot peer = kNone;
  LabelId label = kNone;
  SignatureId signature = kNone;
  std::uint32_t call_site = kNone;
  std::uint32_t guard = kNone;  ///< An index into `Part::guards`.
  bool operator==(const Action&) const = default;
};

struct Local {
  enum class Kind : std::uint8_t {
    action,
    block,
    choice,    ///< `body` holds a block for each branch.
    loop,      ///< `id` is the loop.
    repeat,    ///< `id` is the loop.
    parallel,  ///< `body` holds a block for each branch.
    /// A `par` that continues a loop: the first block stays open as a round while the second goes
    /// on.
    spawn,
    rounds,  ///< `body`, and then a wait for all the rounds that it opened.
    scope,   ///< `body` lies in the scope of the introduction of `action.peer`, whose bit is `id`.
  };
  Kind kind = Kind::block;
  std::uint32_t id = kNone;
  const Term* term = nullptr;
  Action action;
  std::vector<Local> body;
};

struct Part {
  const Layout* layout = nullptr;
  Slot self = kNone;
  Local body;
  std::vector<Guard> guards;
  /// How many values the role keeps for later assertions.
  std::uint32_t cells = 0;
  /// For an introduced role: itself, and the others in whose scope it is born.
  std::vector<Slot> born_among;
};

/// In the checker's model, the players of a child session tell each other of its start and end.
enum class Purpose : std::uint8_t { monitor, model };
/// Those messages are numbered after the outline's labels and signatures, this many to a call.
inline constexpr std::uint32_t kCallPhases = 3;

/// Reports names that an assertion uses and this role has not seen. Throws LimitFault.
Part project(const Layout& layout, Slot self, Purpose purpose, Diagnostics& diagnostics);

/// Reports statements that the role cannot reach, and branches of a `par` that overlap.
void check_part(const Part& part, Diagnostics& diagnostics);

/// Whether the role waits for a peer to do this. Its own calls it starts itself.
inline bool is_read(ActionKind kind, Slot peer, Slot self) {
  return kind == ActionKind::receive || kind == ActionKind::accept ||
         ((kind == ActionKind::call || kind == ActionKind::call_return) && peer != self);
}

/// Equal for actions that a monitor cannot tell apart.
inline std::uint64_t action_key(ActionKind kind, Slot peer, LabelId label) {
  constexpr Slot kPeerBits = 0x0FFFFFFF;
  return std::uint64_t{static_cast<std::uint8_t>(kind)} << 60U |
         std::uint64_t{peer < kPeerBits ? peer : kPeerBits} << 32U | label;
}

}  // namespace troupe::protocols
