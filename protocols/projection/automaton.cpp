#include "projection/automaton.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

bool has_natural(const Type& type) {
  return type.kind == Type::Kind::natural ||
         std::any_of(type.arguments.begin(), type.arguments.end(), has_natural);
}

class AutomatonBuilder {
 public:
  AutomatonBuilder(const Part& part, Purpose purpose)
      : part_(part),
        layout_(*part.layout),
        purpose_(purpose),
        graph_(build_graph(part)),
        plain_states_(graph_.nodes.size(), kNone) {}

  Automaton run() && {
    result_.self = part_.self;
    result_.regions = graph_.regions;
    result_.scopes = graph_.scopes;
    result_.guards = part_.guards;
    result_.cells = part_.cells;
    for (const Graph::Join& join : graph_.joins) result_.joins.push_back({join.width, {}, kNone});
    state_at({graph_.entry, 0});
    for (StateId id = 0; id < spots_.size(); ++id) fill(id);
    return std::move(result_);
  }

 private:
  using Node = Graph::Node;
  using State = Automaton::State;
  /// A node, and the bits of the introductions that were entered since the last action.
  using Spot = std::pair<NodeId, std::uint32_t>;

  /// An action that can come next, and what happens on the way to it.
  struct Offer {
    Spot spot;
    std::vector<std::pair<NodeId, std::uint32_t>> openings;
    std::vector<JoinId> leaves;
    bool after_repeat = false;
  };

  [[nodiscard]] const Node& node(NodeId id) const { return graph_.nodes[id]; }

  void spend(const Node& at) {
    if (++work_ <= kWork && spots_.size() <= kMachineSize && result_.edges.size() <= kMachineSize)
      return;
    throw LimitFault(at.local->term->position,
                     fmt::format("the machine of {} passes the limit of {} states or edges",
                                 layout_.name(part_.self), kMachineSize));
  }

  // A circle of jumps is at most as long as loops are deep, and ends up as a state with no edges.
  [[nodiscard]] Spot past_jumps(Spot spot) const {
    for (std::size_t steps = 0; node(spot.first).kind == Node::Kind::jump && steps < 4 * kNesting;
         ++steps) {
      const Node& jump = node(spot.first);
      spot = {jump.next[0], (spot.second & jump.keep) | jump.set};
    }
    const Node& found = node(spot.first);
    if (found.next.empty() || found.kind == Node::Kind::rounds_end) spot.second = 0;
    return spot;
  }

  StateId state_at(Spot spot) { return state_for({past_jumps(spot)}); }

  /// A trailing kNone asks for the fork itself, even where it is not taken at once.
  StateId state_for(std::vector<Spot> spots) {
    const bool is_plain = spots.size() == 1 && spots[0].second == 0;
    StateId& id = is_plain ? plain_states_[spots[0].first]
                           : other_states_.emplace(spots, kNone).first->second;
    if (id == kNone) {
      id = static_cast<StateId>(spots_.size());
      spots_.push_back(std::move(spots));
      result_.states.emplace_back();
    }
    return id;
  }

  StateId fork_state(NodeId fork) {
    return reopens_at_once(fork) ? state_for({{fork, 0}, {kNone, 0}}) : state_for({{fork, 0}});
  }

  // Such a spawn would open rounds without end, so it waits until the role acts in one.
  bool reopens_at_once(NodeId spawn) {
    if (node(spawn).kind != Node::Kind::spawn) return false;
    std::set<NodeId> seen;
    for (std::vector<NodeId> open = {node(spawn).next[1]}; !open.empty();) {
      const NodeId id = open.back();
      open.pop_back();
      const Node& at = node(id);
      spend(at);
      if (id == spawn) return true;
      if (!seen.insert(id).second) continue;
      if (at.kind == Node::Kind::spawn) open.push_back(at.next[1]);
      if (at.kind == Node::Kind::jump || at.kind == Node::Kind::choice)
        open.insert(open.end(), at.next.begin(), at.next.end());
    }
    return false;
  }

  void fill(StateId id) {
    std::vector<Spot> spots = std::move(spots_[id]);
    const bool wants_fork = spots.back().first == kNone;
    if (wants_fork) spots.pop_back();
    const auto [first, bits] = spots[0];
    const Node& at = node(first);
    State state;
    state.region = at.region;
    state.is_copied = graph_.regions[at.region].is_copied;
    state.can_end =
        std::any_of(spots.begin(), spots.end(), [&](Spot spot) { return can_end(spot.first); });
    const bool forks = at.kind == Node::Kind::fork || at.kind == Node::Kind::spawn;
    if (spots.size() == 1 && forks && (wants_fork || !reopens_at_once(first))) {
      state.kind = at.kind == Node::Kind::fork ? State::Kind::fork : State::Kind::spawn;
      state.join = at.join;
      state.scope = at.scope;
      state.opens = bits;
      for (const NodeId next : at.next) state.next.push_back(state_at({next, 0}));
    } else if (spots.size() == 1 && at.join != kNone && !forks) {
      fill_join(id, at, state);
    } else {
      fill_actions(id, spots, state);
    }
    result_.states[id] = std::move(state);
  }

  [[nodiscard]] bool can_end(NodeId id) const {
    if (node(id).distance == kNone) return false;
    const JoinId join = graph_.regions[node(id).region].join;
    return join == kNone || can_end(graph_.joins[join].after);
  }

  void fill_join(StateId id, const Node& at, State& state) {
    state.join = at.join;
    state.kind = at.kind == Node::Kind::round_end    ? State::Kind::round_end
                 : at.kind == Node::Kind::branch_end ? State::Kind::branch_end
                                                     : State::Kind::rounds_end;
    if (at.kind == Node::Kind::round_end) return;
    result_.joins[at.join].inputs.push_back(id);
    result_.joins[at.join].after = state_at({graph_.joins[at.join].after, 0});
  }

  void fill_actions(StateId id, const std::vector<Spot>& spots, State& state) {
    std::vector<Offer> offers = offers_from(spots, state);
    // The order is scribble-java's, whose checks take the first edge's peer as the awaited one.
    std::stable_partition(offers.begin(), offers.end(),
                          [](const Offer& offer) { return !offer.after_repeat; });
    std::vector<std::vector<const Offer*>> groups;
    std::map<std::tuple<std::uint64_t, SignatureId, std::uint32_t>, std::size_t> places;
    for (const Offer& offer : offers) {
      std::size_t place = groups.size();
      if (const Action& action = node(offer.spot.first).local->action;
          purpose_ == Purpose::monitor && offers.size() > 1) {
        const std::uint32_t site =
            action.call_site == kNone ? kNone : layout_.first_like[action.call_site];
        place = places
                    .emplace(std::tuple(action_key(action.kind, action.peer, action.label),
                                        action.signature, site),
                             place)
                    .first->second;
      }
      (place == groups.size() ? groups.emplace_back() : groups[place]).push_back(&offer);
    }
    state.kind = groups.empty() ? State::Kind::end : State::Kind::actions;
    state.first_edge = static_cast<EdgeId>(result_.edges.size());
    state.edge_count = static_cast<std::uint32_t>(groups.size());
    for (const auto& group : groups) add_edge(id, group);
    std::set<Slot> awaited;
    for (const Edge& edge : result_.edges_of(state)) {
      const bool reads = is_read(edge.kind, edge.peer, part_.self);
      if (reads && awaited.insert(edge.peer).second) state.awaited.push_back(edge.peer);
      state.awaits |= reads || edge.kind == ActionKind::call_return;
    }
    state.owes = !groups.empty() && !state.awaits && !state.may_finish;
    // A branch that can only circle has nothing to do, and must not hold up its siblings.
    if (groups.empty() && state.region != 0) refuse(node(spots[0].first));
  }

  std::vector<Offer> offers_from(const std::vector<Spot>& spots, State& state) {
    std::vector<Offer> offers, open;
    for (auto spot = spots.rbegin(); spot != spots.rend(); ++spot)
      open.push_back({*spot, {}, {}, false});
    std::set<NodeId> seen;
    while (!open.empty()) {
      Offer offer = std::move(open.back());
      open.pop_back();
      const auto [id, bits] = offer.spot;
      const Node& at = node(id);
      spend(at);
      if (!seen.insert(id).second) continue;
      if (at.kind == Node::Kind::action) {
        offers.push_back(std::move(offer));
        continue;
      }
      // A role cannot know that no further round will come, so that way out is no end for it.
      if (at.next.empty() && offer.openings.empty() && offer.leaves.empty()) {
        if (at.kind != Node::Kind::end) refuse(at);
        state.may_finish = true;
      }
      if (at.kind == Node::Kind::rounds_end) {
        const auto opens_round = [&](const auto& opening) {
          return node(opening.first).join == at.join;
        };
        if (std::any_of(offer.openings.begin(), offer.openings.end(), opens_round)) {
          seen.erase(id);
          continue;
        }
        offer.leaves.push_back(at.join);
      }
      offer.after_repeat |= at.is_repeat;
      for (auto branch = static_cast<std::uint32_t>(at.next.size()); branch-- > 0;) {
        Offer& further = open.emplace_back(offer);
        further.spot = {at.next[branch], (bits & at.keep) | at.set};
        if (at.kind == Node::Kind::fork || at.kind == Node::Kind::spawn)
          further.openings.emplace_back(id, branch);
      }
    }
    return offers;
  }

  [[noreturn]] void refuse(const Node& at) const {
    throw Fault(at.local->term->position,
                fmt::format("{} cannot tell the branches of a choice apart before they differ in a "
                            "par here; give the "
                            "branches different first labels for it",
                            layout_.name(part_.self)));
  }

  static bool are_siblings(const Offer& left, const Offer& right) {
    const auto [one, other] = std::mismatch(left.openings.begin(), left.openings.end(),
                                            right.openings.begin(), right.openings.end());
    return one != left.openings.end() && other != right.openings.end() &&
           one->first == other->first;
  }

  void add_edge(StateId source, const std::vector<const Offer*>& group) {
    const Offer& first = *group[0];
    const Local& local = *node(first.spot.first).local;
    Edge edge = edge_for(local);
    Automaton::Link link{source, kNone, kNone, local.term, {}, first.leaves, {}};
    link.region = node(first.spot.first).region;
    std::vector<Spot> targets;
    for (const Offer* offer : group) {
      const Node& at = node(offer->spot.first);
      // Branches of one `par` may start the same call, and it then does not matter which does.
      if (edge.kind == ActionKind::call && are_siblings(*offer, first)) continue;
      if (offer->openings != first.openings || offer->leaves != first.leaves) refuse(at);
      targets.push_back(past_jumps({at.next[0], 0}));
      edge.opens |= offer->spot.second;
      link.scope = joined_scopes(link.scope, at.scope);
      const auto& conditions = at.local->term->conditions;
      const bool all_timed = edge.timeout_ms != 0 && conditions && conditions->timeout_ms != 0;
      edge.timeout_ms = all_timed ? std::max(edge.timeout_ms, conditions->timeout_ms) : 0;
      edge.inspects_values |= at.local->action.guard != kNone;
      link.guards.push_back(at.local->action.guard);
      link.distance = std::min(link.distance, distance_after(*offer));
    }
    if (!edge.inspects_values) link.guards = {};
    std::sort(targets.begin(), targets.end());
    targets.erase(std::unique(targets.begin(), targets.end()), targets.end());
    edge.target = link.target = state_for(std::move(targets));
    for (const auto& [fork, branch] : first.openings)
      link.openings.push_back({fork_state(fork), branch});
    result_.edges.push_back(edge);
    result_.links.push_back(std::move(link));
  }

  // An edge that stands for several statements lies in the scopes of them all.
  ScopeId joined_scopes(ScopeId joined, ScopeId more) {
    if (joined == kNone || joined == more) return more;
    std::vector<IntroductionScope>& scopes = result_.scopes;
    for (; more != kNone; more = scopes[more].parent) {
      ScopeId same = joined;
      while (same != kNone && scopes[same].slot != scopes[more].slot) same = scopes[same].parent;
      if (same != kNone) continue;
      scopes.push_back(scopes[more]);
      scopes.back().parent = joined;
      joined = static_cast<ScopeId>(scopes.size() - 1);
    }
    return joined;
  }

  [[nodiscard]] Edge edge_for(const Local& local) const {
    const Action& action = local.action;
    Edge edge;
    edge.kind = action.kind;
    edge.peer = action.peer;
    edge.label = action.label;
    edge.signature = action.signature;
    edge.call_site = action.call_site;
    edge.file = local.term->origin.file;
    edge.line = local.term->origin.line;
    if (local.term->conditions && is_read(action.kind, action.peer, part_.self))
      edge.timeout_ms = local.term->conditions->timeout_ms;
    const std::vector<Signature>& signatures = layout_.protocol->outline.signatures;
    if (action.signature >= signatures.size()) return edge;
    for (const Field& field : signatures[action.signature].fields)
      edge.inspects_values |= has_natural(field.type);
    return edge;
  }

  [[nodiscard]] std::uint32_t distance_after(const Offer& offer) const {
    std::uint64_t distance = node(node(offer.spot.first).next[0]).distance;
    for (const auto& [fork, branch] : offer.openings) {
      if (node(fork).distance == kNone) return kNone;
      distance += node(fork).distance - node(node(fork).next[branch]).distance;
    }
    return static_cast<std::uint32_t>(std::min<std::uint64_t>(distance, kNone));
  }

  const Part& part_;
  const Layout& layout_;
  Purpose purpose_;
  Graph graph_;
  Automaton result_;
  std::vector<std::vector<Spot>> spots_;  ///< By state.
  std::vector<StateId> plain_states_;     ///< By node.
  std::map<std::vector<Spot>, StateId> other_states_;
  std::size_t work_ = 0;
};

}  // namespace

Automaton build_automaton(const Part& part, Purpose purpose) {
  return AutomatonBuilder(part, purpose).run();
}

std::string describe(const Layout& layout, const Edge& edge) {
  const Outline& outline = layout.protocol->outline;
  const std::string& peer = layout.name(edge.peer);
  switch (edge.kind) {
    case ActionKind::disconnect:
      return peer + "-/-()";
    case ActionKind::introduce:
      return peer + "!!()";
    case ActionKind::call:
      return "call " + outline.labels[edge.label];
    case ActionKind::call_return:
      return "return " + outline.labels[edge.label];
    default:
      const char* sign = edge.kind == ActionKind::send      ? "!"
                         : edge.kind == ActionKind::receive ? "?"
                         : edge.kind == ActionKind::connect ? "!!"
                                                            : "??";
      return peer + sign + to_text(outline, edge.signature);
  }
}

}  // namespace troupe::protocols
