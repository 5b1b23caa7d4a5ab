#include "projection/graph.hpp"

#include <algorithm>
#include <map>
#include <queue>

namespace troupe::protocols {
namespace {

class GraphBuilder {
 public:
  Graph run(const Part& part) && {
    graph_.regions.emplace_back();
    Place top;
    for (const Slot slot : part.born_among) enter_scope(top, slot);
    for (IntroductionScope& scope : graph_.scopes) scope.is_inherited = true;
    graph_.entry = build(part.body, add(Kind::end, part.body, top, {}), top);
    return std::move(graph_);
  }

 private:
  using Kind = Graph::Node::Kind;
  struct Place {
    RegionId region = 0;
    JoinId rounds = kNone;
    std::uint32_t scopes = 0;
    ScopeId scope = kNone;
  };

  void enter_scope(Place& place, Slot slot) {
    graph_.scopes.push_back({slot, place.scope, place.region, place.rounds != kNone});
    place.scope = static_cast<ScopeId>(graph_.scopes.size() - 1);
  }

  NodeId add(Kind kind, const Local& local, const Place& place, std::vector<NodeId> next,
             JoinId join = kNone) {
    Graph::Node& node = graph_.nodes.emplace_back();
    node.kind = kind;
    node.region = place.region;
    node.join = join;
    node.scope = place.scope;
    node.local = &local;
    node.next = std::move(next);
    return static_cast<NodeId>(graph_.nodes.size() - 1);
  }

  JoinId add_join(std::size_t width, NodeId after) {
    graph_.joins.push_back({static_cast<std::uint32_t>(width), after});
    return static_cast<JoinId>(graph_.joins.size() - 1);
  }

  Place enter(Place place, JoinId join, bool is_round) {
    const Region parent = graph_.regions[place.region];
    const auto id = static_cast<RegionId>(graph_.regions.size());
    graph_.regions.push_back({place.region, join, place.rounds == kNone ? id : parent.process,
                              is_round || parent.is_copied});
    place.region = id;
    return place;
  }

  NodeId sequence(const Local& local, NodeId next, const Place& place) {
    for (auto inner = local.body.rbegin(); inner != local.body.rend(); ++inner)
      next = build(*inner, next, place);
    return next;
  }

  NodeId build(const Local& local, NodeId next, Place place) {
    switch (local.kind) {
      case Local::Kind::action:
        return add(Kind::action, local, place, {next});
      case Local::Kind::block:
        return sequence(local, next, place);
      case Local::Kind::choice: {
        std::vector<NodeId> entries;
        for (const Local& branch : local.body) entries.push_back(build(branch, next, place));
        return add(Kind::choice, local, place, std::move(entries));
      }
      case Local::Kind::loop:
      case Local::Kind::repeat:
      case Local::Kind::scope:
        return jump(local, next, place);
      case Local::Kind::parallel:
        return fork(local, next, place);
      case Local::Kind::spawn: {
        const Place round = enter(place, place.rounds, true);
        const NodeId opened =
            build(local.body[0], add(Kind::round_end, local, round, {}, place.rounds), round);
        return add(Kind::spawn, local, place, {opened, build(local.body[1], next, place)},
                   place.rounds);
      }
      case Local::Kind::rounds:
        place.rounds = add_join(1, next);
        return sequence(local, add(Kind::rounds_end, local, place, {next}, place.rounds), place);
    }
    return next;
  }

  NodeId jump(const Local& local, NodeId next, Place place) {
    const NodeId id = add(Kind::jump, local, place, {});
    if (local.kind == Local::Kind::repeat) {
      std::tie(next, graph_.nodes[id].keep) = loops_.at(local.id);
      graph_.nodes[id].is_repeat = true;
    } else if (local.kind == Local::Kind::loop) {
      loops_[local.id] = {id, place.scopes};
    } else {
      graph_.nodes[id].set = local.id;
      place.scopes |= local.id;
      enter_scope(place, local.action.peer);
    }
    const NodeId target = sequence(local, next, place);
    graph_.nodes[id].next = {target};
    return id;
  }

  NodeId fork(const Local& local, NodeId next, const Place& place) {
    const JoinId join = add_join(local.body.size(), next);
    std::vector<NodeId> entries;
    for (const Local& branch : local.body) {
      const Place inside = enter(place, join, false);
      entries.push_back(build(branch, add(Kind::branch_end, branch, inside, {}, join), inside));
    }
    return add(Kind::fork, local, place, std::move(entries), join);
  }

  Graph graph_;
  /// Each loop's entry, and the introductions around it.
  std::map<LoopId, std::pair<NodeId, std::uint32_t>> loops_;
};

// Dijkstra's algorithm from the ends, where a fork costs the sum of all that it leads to.
void measure_distances(Graph& graph) {
  using Kind = Graph::Node::Kind;
  const std::size_t size = graph.nodes.size();
  std::vector<std::vector<NodeId>> users(size);
  std::vector<std::uint64_t> sums(size);
  std::vector<std::size_t> missing(size, 1);
  using Entry = std::pair<std::uint64_t, NodeId>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> ready;
  for (NodeId id = 0; id < size; ++id) {
    const Graph::Node& node = graph.nodes[id];
    for (const NodeId next : node.next) users[next].push_back(id);
    if (node.next.empty()) ready.emplace(0, id);
    if (node.kind == Kind::fork) users[graph.joins[node.join].after].push_back(id);
    if (node.kind == Kind::fork) missing[id] = node.next.size() + 1;
    if (node.kind == Kind::spawn) missing[id] = 2;
  }
  while (!ready.empty()) {
    const auto [distance, id] = ready.top();
    ready.pop();
    graph.nodes[id].distance =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(distance, kNone - 1));
    for (const NodeId user : users[id]) {
      if (missing[user] == 0) continue;
      sums[user] += distance + (graph.nodes[user].kind == Kind::action ? 1 : 0);
      if (--missing[user] == 0) ready.emplace(sums[user], user);
    }
  }
}

}  // namespace

Graph build_graph(const Part& part) {
  Graph graph = GraphBuilder().run(part);
  measure_distances(graph);
  return graph;
}

}  // namespace troupe::protocols
