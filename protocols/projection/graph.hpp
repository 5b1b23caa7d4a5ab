#pragma once

#include <vector>

#include "projection/local.hpp"

namespace troupe::protocols {

using NodeId = std::uint32_t;
using JoinId = std::uint32_t;
using RegionId = std::uint32_t;

/// A branch of a `par`, or an open round. Region 0 is all that lies outside them.
struct Region {
  RegionId parent = kNone;
  JoinId join = kNone;
  /// The widest region around this one whose tokens may get in each other's way.
  RegionId process = 0;
  /// Whether it lies in an open round, so that it can hold several tokens.
  bool is_copied = false;
};

using ScopeId = std::uint32_t;

/// The statements in which an introduced role's name means one incarnation.
struct IntroductionScope {
  Slot slot = kNone;
  ScopeId parent = kNone;
  RegionId region = 0;
  /// Whether it can be entered again while a round is open.
  bool is_per_round = false;
  /// Whether the role is born in it.
  bool is_inherited = false;
};

/// A part as a flow graph, in which steps that are no action are still nodes of their own.
struct Graph {
  struct Node {
    enum class Kind : std::uint8_t {
      action,
      choice,
      jump,
      fork,        ///< To each branch of `join`.
      spawn,       ///< To a new round of `join`, and on.
      branch_end,  ///< Waits for the other branches.
      round_end,
      rounds_end,  ///< Waits until no round is open.
      end,
    };
    Kind kind = Kind::end;
    bool is_repeat = false;
    RegionId region = 0;
    JoinId join = kNone;
    ScopeId scope = kNone;  ///< The innermost.
    /// A jump changes the bits of the introductions not yet acted in to `bits & keep | set`.
    std::uint32_t keep = kNone, set = 0;
    /// The fewest actions to the end of the region, or kNone.
    std::uint32_t distance = kNone;
    const Local* local = nullptr;
    std::vector<NodeId> next;
  };
  struct Join {
    std::uint32_t width = 1;
    NodeId after = kNone;
  };

  std::vector<Node> nodes;
  std::vector<Join> joins;
  std::vector<Region> regions;
  std::vector<IntroductionScope> scopes;
  NodeId entry = 0;
};

Graph build_graph(const Part& part);

}  // namespace troupe::protocols
