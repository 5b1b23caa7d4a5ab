#pragma once

#include <optional>
#include <span>
#include <vector>

#include "monitor/lineages.hpp"
#include "projection/automaton.hpp"
#include "projection/lookahead.hpp"

namespace troupe::protocols {

inline constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;

/// A hash whose high bits depend on all of the key's.
inline std::uint64_t spread_bits(std::uint64_t key) {
  const std::uint64_t mixed = key * kGolden;
  return (mixed ^ mixed >> 32U) * kGolden;
}

/// A fixed table from a key to a list of numbers, with open addressing. A lookup in
/// std::unordered_map measured twice as slow, and in robin-map 1.5 times. Abseil's table is as
/// fast, but would add its shared libraries to every program.
class ListTable {
 public:
  struct Item {
    std::uint64_t key;
    std::uint32_t owner;  ///< A second part of the key.
    std::uint32_t value;
  };

  /// Each list keeps the order of its items.
  explicit ListTable(std::vector<Item> items = {});

  [[nodiscard]] std::span<const std::uint32_t> find(std::uint64_t key,
                                                    std::uint32_t owner = 0) const {
    const Entry& entry = entries_[place_of(key, owner)];
    return {values_.data() + entry.first, entry.count};
  }

 private:
  struct Entry {
    std::uint64_t key = 0;
    std::uint32_t owner = 0, first = 0, count = 0;
  };

  [[nodiscard]] std::size_t place_of(std::uint64_t key, std::uint32_t owner) const {
    std::size_t place = spread_bits(key + owner * kGolden) >> shift_;
    while (entries_[place].count != 0 &&
           (entries_[place].key != key || entries_[place].owner != owner)) {
      place = (place + 1) & (entries_.size() - 1);
    }
    return place;
  }

  std::vector<Entry> entries_;
  std::vector<std::uint32_t> values_;
  unsigned shift_ = 0;
};

/// Under `par`, the actions that have one edge, which only moves a token. Most are such. Large
/// groups have machines that do not fit the cache, so a step should read as few places as it can.
/// At 120 members, std::unordered_map and robin-map both measured over 2.5 times as slow.
class HopTable {
 public:
  struct Hop {
    std::uint64_t key = 0;
    EdgeId edge = kNone;
    StateId source = kNone;
  };

  explicit HopTable(const std::vector<Hop>& hops = {});

  /// Its edge is kNone if the action is not one of them.
  [[nodiscard]] const Hop& find(std::uint64_t key) const { return hops_[place_of(key)]; }

 private:
  [[nodiscard]] std::size_t place_of(std::uint64_t key) const {
    std::size_t place = (spread_bits(key) >> 32U) * hops_.size() >> 32U;
    while (hops_[place].edge != kNone && hops_[place].key != key) {
      if (++place == hops_.size()) place = 0;
    }
    return place;
  }

  std::vector<Hop> hops_;
};

struct Machine::Tables {
  /// A state with no more edges than this is searched edge by edge.
  static constexpr std::uint32_t kScannedEdges = 6;

  Tables(const Layout& layout, Automaton built);

  /// The edge of that state, or null.
  [[nodiscard]] const Edge* edge_from(StateId state, ActionKind kind, Slot peer,
                                      LabelId label) const;

  const Layout& layout;
  Automaton automaton;
  /// The edges of the larger states, by action and state.
  ListTable wide;
  /// Only under `par`: edges by action, return edges by call site, and states by awaited sender.
  ListTable by_action, by_site, by_sender;
  HopTable hops;
  /// Absent where a role waits for one sender at a time, since no message is then early.
  std::optional<Lookahead> lookahead;
  /// Null unless the protocol introduces roles.
  std::unique_ptr<const Lineages> lineages;
};

}  // namespace troupe::protocols
