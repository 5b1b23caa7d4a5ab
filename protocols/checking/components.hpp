#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <troupe/detail/outline.hpp>
#include <vector>

namespace troupe::protocols {

/// Tarjan's strongly connected components, without recursion, of a graph that may grow meanwhile.
class Components {
 public:
  using Node = std::uint32_t;

  /// `successor(node, place)` is kNone past a node's last arc. `reopen(members)` sees each
  /// component just before it is closed, its root first, and returns true if it gave the root
  /// further arcs.
  template <class Successor, class Reopen>
  void walk(Node start, const Successor& successor, const Reopen& reopen) {
    enter(start);
    while (!path_.empty()) {
      Frame& frame = path_.back();
      if (const Node next = successor(frame.node, frame.place); next != kNone) {
        ++frame.place;
        if (next >= marks_.size() || marks_[next].height == kNone) {
          enter(next);
        } else if (!is_closed(next)) {
          frame.lowest = std::min(frame.lowest, marks_[next].height);
        }
      } else if (frame.lowest != marks_[frame.node].height) {
        const std::uint32_t lowest = frame.lowest;
        path_.pop_back();
        path_.back().lowest = std::min(path_.back().lowest, lowest);
      } else if (!reopen(std::span<const Node>(open_).subspan(frame.lowest))) {
        for (; open_.size() > frame.lowest; open_.pop_back())
          marks_[open_.back()].root = frame.node;
        path_.pop_back();
      }
    }
  }

  /// Equal for the nodes of one closed component, and kNone for any other node.
  [[nodiscard]] Node root_of(Node node) const {
    return node < marks_.size() ? marks_[node].root : kNone;
  }
  [[nodiscard]] bool is_closed(Node node) const { return root_of(node) != kNone; }

 private:
  struct Mark {
    std::uint32_t height = kNone;  ///< Its place in `open_`.
    Node root = kNone;
  };
  struct Frame {
    Node node;
    std::uint32_t place, lowest;
  };

  void enter(Node node) {
    if (node >= marks_.size()) marks_.resize(node + 1);
    marks_[node].height = static_cast<std::uint32_t>(open_.size());
    path_.push_back({node, 0, marks_[node].height});
    open_.push_back(node);
  }

  std::vector<Mark> marks_;
  std::vector<Frame> path_;
  std::vector<Node> open_;
};

}  // namespace troupe::protocols
