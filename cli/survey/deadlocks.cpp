#include "deadlocks.hpp"

#include <algorithm>

namespace troupe::inspect {
namespace {

using VertexId = std::uint32_t;

/// Who waits for whom. An arrow means "may move once that has moved". Actors and sessions have
/// vertices too, so that an actor with many roles needs no arrow for each pair of them.
class WaitGraph {
 public:
  struct Vertex {
    const SessionView* session = nullptr;  ///< Only for a role.
    const RoleView* role = nullptr;
    std::vector<VertexId> awaits, awaited_by;
    bool is_live = false;
  };

  explicit WaitGraph(const Survey& survey) : survey_(survey) {
    vertices.emplace_back().is_live = true;
    for (const auto& [id, session] : survey.sessions) {
      if (!session.is_stalled) continue;
      const VertexId whole = sessions_[id] = add({});
      for (const RoleView& role : session.roles) {
        const VertexId vertex = add({&session, &role, {}, {}});
        if (role.activity != Activity::ended) link(whole, vertex);
      }
    }
    for (const auto& [id, session] : survey.sessions) {
      for (const RoleView& role : session.roles) link_role(session, role);
    }
    spread_life();
  }

  /// The groups of stuck vertices that all reach each other (Kosaraju's algorithm).
  [[nodiscard]] std::vector<std::vector<VertexId>> cycles() const {
    std::vector<bool> seen(vertices.size());
    std::vector<VertexId> order;
    for (VertexId root = 0; root < vertices.size(); ++root)
      walk(root, &Vertex::awaits, seen, order);
    seen.assign(vertices.size(), false);
    std::vector<std::vector<VertexId>> groups;
    for (auto root = order.rbegin(); root != order.rend(); ++root) {
      std::vector<VertexId> group;
      walk(*root, &Vertex::awaited_by, seen, group);
      if (group.size() > 1) groups.push_back(std::move(group));
    }
    return groups;
  }

  std::vector<Vertex> vertices;

 private:
  /// Stands for everything that is not known to be stuck.
  static constexpr VertexId kLive = 0;

  struct ActorVertices {
    VertexId any_turn, outcomes;
  };

  VertexId add(Vertex vertex) {
    vertices.push_back(std::move(vertex));
    return static_cast<VertexId>(vertices.size() - 1);
  }

  void link(VertexId from, VertexId to) {
    vertices[from].awaits.push_back(to);
    vertices[to].awaited_by.push_back(from);
  }

  [[nodiscard]] VertexId session_vertex(const SessionId& id) const {
    const auto found = sessions_.find(id);
    return found != sessions_.end() ? found->second : kLive;
  }

  [[nodiscard]] VertexId role_vertex(const SessionView& session, const RoleView& role) const {
    const auto place = static_cast<VertexId>(&role - session.roles.data());
    return session.is_stalled ? session_vertex(session.id) + 1 + place : kLive;
  }

  ActorVertices actor_of(const RoleView& role) {
    const auto [entry, is_new] = actors_.try_emplace({role.address, role.actor});
    if (!is_new) return entry->second;
    entry->second = {add({}), add({})};
    link(entry->second.any_turn, entry->second.outcomes);
    const auto [first, last] =
        survey_.actor_waits.equal_range({std::string(role.address), role.actor});
    for (auto wait = first; wait != last; ++wait) {
      link(entry->second.outcomes, session_vertex(wait->second));
    }
    return entry->second;
  }

  // What would let the role read: a sender's move, a child's end, or for credit a reader's move.
  [[nodiscard]] std::vector<VertexId> peers_of(const SessionView& session,
                                               const RoleView& role) const {
    std::vector<VertexId> peers;
    for (const SessionId& child : role.children) peers.push_back(session_vertex(child));
    for (const MoveReport* move : role.moves) {
      const bool counts = move->is_read || role.activity == Activity::awaiting_credit;
      if (!counts || move->peer_slot == role.slot) continue;
      auto holder = std::ranges::lower_bound(session.roles, move->peer_slot, {}, &RoleView::slot);
      const auto end =
          std::ranges::upper_bound(session.roles, move->peer_slot, {}, &RoleView::slot);
      if (holder == end) peers.push_back(kLive);
      for (; holder != end; ++holder) peers.push_back(role_vertex(session, *holder));
    }
    return peers;
  }

  void link_role(const SessionView& session, const RoleView& role) {
    const VertexId self = role_vertex(session, role);
    const Activity activity = role.activity;
    const bool waits = activity == Activity::receiving || activity == Activity::deferred ||
                       activity == Activity::awaiting_session ||
                       activity == Activity::awaiting_credit;
    if (self != kLive && (!waits || role.will_wake)) link(self, kLive);
    if (activity == Activity::ended || role.address.empty()) return;
    const ActorVertices actor = actor_of(role);
    if (self == kLive || !waits) return link(actor.any_turn, kLive);
    if (activity == Activity::awaiting_session) return link(self, actor.outcomes);
    if (activity == Activity::deferred) link(self, actor.any_turn);
    for (const VertexId peer : peers_of(session, role)) {
      link(self, peer);
      link(actor.any_turn, peer);
    }
  }

  void spread_life() {
    for (std::vector<VertexId> open{kLive}; !open.empty();) {
      const VertexId vertex = open.back();
      open.pop_back();
      for (const VertexId waiter : vertices[vertex].awaited_by) {
        if (!std::exchange(vertices[waiter].is_live, true)) open.push_back(waiter);
      }
    }
  }

  // Appends in the order of finishing. It does not recurse, since a chain may be very long.
  void walk(VertexId root, std::vector<VertexId> Vertex::*arrows, std::vector<bool>& seen,
            std::vector<VertexId>& order) const {
    std::vector<std::pair<VertexId, std::size_t>> path;
    const auto enter = [&](VertexId vertex) {
      if (seen[vertex] || vertices[vertex].is_live) return;
      seen[vertex] = true;
      path.emplace_back(vertex, 0);
    };
    for (enter(root); !path.empty();) {
      const std::vector<VertexId>& next = vertices[path.back().first].*arrows;
      if (path.back().second < next.size()) {
        enter(next[path.back().second++]);
      } else {
        order.push_back(path.back().first);
        path.pop_back();
      }
    }
  }

  const Survey& survey_;
  std::map<SessionId, VertexId> sessions_;
  std::map<std::pair<std::string_view, std::uint32_t>, ActorVertices> actors_;
};

// The next role on the cycle, past any vertices of actors and sessions. Those form no cycle alone.
const WaitGraph::Vertex& next_role(const WaitGraph& graph,
                                   const std::vector<VertexId>& sorted_group, VertexId from) {
  const auto is_inside = [&](VertexId to) { return std::ranges::binary_search(sorted_group, to); };
  do {
    from = *std::ranges::find_if(graph.vertices[from].awaits, is_inside);
  } while (graph.vertices[from].role == nullptr);
  return graph.vertices[from];
}

}  // namespace

void find_deadlocks(Survey& survey) {
  const WaitGraph graph(survey);
  for (std::vector<VertexId>& group : graph.cycles()) {
    std::ranges::sort(group);
    Deadlock deadlock;
    for (const VertexId id : group) {
      const WaitGraph::Vertex& vertex = graph.vertices[id];
      if (vertex.role == nullptr) continue;
      if (deadlock.sessions.empty() || deadlock.sessions.back() != vertex.session) {
        deadlock.sessions.push_back(vertex.session);
      }
      if (vertex.role->activity == Activity::receiving) continue;
      const WaitGraph::Vertex& next = next_role(graph, group, id);
      deadlock.waits.push_back({vertex.session, vertex.role, next.session, next.role});
    }
    if (deadlock.sessions.size() < 2) continue;
    for (const SessionView* session : deadlock.sessions) {
      survey.sessions.at(session->id).deadlock = survey.deadlocks.size();
    }
    survey.deadlocks.push_back(std::move(deadlock));
  }
}

}  // namespace troupe::inspect
