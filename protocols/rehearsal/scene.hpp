#pragma once

#include <compare>
#include <string>
#include <vector>

#include "rehearsal/monitor_view.hpp"

namespace troupe::protocols {

/// A declared slot, or one incarnation of an introduced one.
struct Who {
  Slot slot = kNone;
  std::uint32_t number = 0;
  auto operator<=>(const Who&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// What a message or a call's notice holds.
struct Letter {
  const Edge* edge = nullptr;  ///< The sender's.
  const Term* term = nullptr;
  /// As its reader sees it. A call that a role holds for itself is a child session that still runs.
  ActionKind kind = ActionKind::receive;
  std::vector<std::uint32_t> known;
  std::string payload;
  std::vector<Claim> claims;
  /// The sender's, if an incarnation sends or reads it.
  std::vector<Belief> beliefs;
  /// The receiver, or the other players of a call.
  std::vector<Who> readers;
};

/// One state of a rehearsal. Monitors and letters are numbers in its tables.
struct Scene {
  struct Player {
    Who who;
    std::uint32_t monitor = kNone;
    auto operator<=>(const Player&) const = default;  // NOLINT(modernize-use-nullptr)
  };
  struct Mail {
    Who to, from;
    std::uint32_t letter = kNone;
    auto operator<=>(const Mail&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  /// Both are sorted, but the letters of one pair are as they were sent. Players stay when they
  /// have ended.
  std::vector<Player> players;
  std::vector<Mail> mail;
  bool has_mark = false;
};

/// One step from a scene.
struct Beat {
  Scene after;
  Who who, peer;
  const Edge* edge = nullptr;
  const Term* term = nullptr;
};

}  // namespace troupe::protocols
