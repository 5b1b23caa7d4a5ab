#include "checking/model.hpp"

#include <fmt/core.h>

#include <map>
#include <tuple>

#include "projection/tokens.hpp"
#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

std::uint32_t count_of(Facts facts, Fact fact) {
  return static_cast<std::uint32_t>(Model::within(facts, fact, fact + 1).size());
}

void insert(std::vector<Fact>& facts, Fact fact) {
  facts.insert(std::upper_bound(facts.begin(), facts.end(), fact), fact);
}

void erase(std::vector<Fact>& facts, Fact fact) {
  facts.erase(std::lower_bound(facts.begin(), facts.end(), fact));
}

/// One role's share of the facts, as tokens.hpp wants it. A role that has ended has no token.
struct FactMarking {
  const Model::Player& player;
  std::vector<Fact>& facts;

  [[nodiscard]] std::uint32_t rounds(JoinId join) const {
    return count_of(facts, player.first_round + join);
  }
  [[nodiscard]] bool is_complete(JoinId id) const {
    const Automaton::Join& join = player.automaton.joins[id];
    return join.inputs.size() == join.width &&
           std::all_of(join.inputs.begin(), join.inputs.end(), [&](StateId input) {
             return count_of(facts, player.first_token + input) != 0;
           });
  }
  void add(StateId id) const {
    if (player.automaton.states[id].kind != Automaton::State::Kind::end)
      insert(facts, player.first_token + id);
  }
  void remove(StateId id) const { erase(facts, player.first_token + id); }
  void open(JoinId join) const { insert(facts, player.first_round + join); }
  void close(JoinId join) const { erase(facts, player.first_round + join); }
};

void find_loops(Model::Player& player) {
  std::vector<std::vector<StateId>> next;
  for (StateId id = 0; id < player.automaton.states.size(); ++id)
    next.push_back(successors(player.automaton, id, true));
  player.loops.walk(
      0,
      [&](StateId id, std::uint32_t place) {
        return place < next[id].size() ? next[id][place] : kNone;
      },
      [](auto) { return false; });
}

}  // namespace

std::vector<StateId> successors(const Automaton& automaton, StateId id, bool through_joins) {
  using Kind = Automaton::State::Kind;
  const Automaton::State& state = automaton.states[id];
  std::vector<StateId> next = state.next;
  const auto pass = [&](JoinId join) {
    if (automaton.joins[join].after != kNone) next.push_back(automaton.joins[join].after);
  };
  if (state.kind == Kind::rounds_end ||
      (through_joins ? state.kind == Kind::branch_end : state.kind == Kind::fork))
    pass(state.join);
  for (const Edge& edge : automaton.edges_of(state)) {
    next.push_back(edge.target);
    for (const Automaton::Opening& opening : automaton.link_of(edge).openings)
      next.push_back(opening.fork);
  }
  return next;
}

Model::Model(const Layout& layout, bool unfair) : layout_(layout), unfair_(unfair) {
  add_players();
  add_steps();
  add_buffers();
}

void Model::add_players() {
  std::size_t edges = 0;
  for (Slot slot = 0; slot < layout_.slots.size(); ++slot) {
    Diagnostics reported_earlier;
    Player& player = players_.emplace_back();
    player.automaton =
        build_automaton(project(layout_, slot, Purpose::model, reported_earlier), Purpose::model);
    const Automaton& automaton = player.automaton;
    player.is_introduced = layout_.slots[slot].introducer != kNone;
    player.has_rounds = std::any_of(automaton.regions.begin(), automaton.regions.end(),
                                    [](const Region& region) { return region.is_copied; });
    if (automaton.has_branches()) player.lookahead.emplace(automaton);
    if (unfair_) find_loops(player);
    player.first_token = static_cast<Fact>(owners_.size());
    owners_.resize(owners_.size() + automaton.states.size(), slot);
    if ((edges += automaton.edges.size()) > 2 * kMachineSize) {
      throw LimitFault(layout_.protocol->position(),
                       fmt::format("the machines of all roles together pass the limit of {} edges "
                                   "for a check; give the groups a parameter as their size",
                                   2 * kMachineSize));
    }
  }
  first_promise_ = static_cast<Fact>(owners_.size());
  for (Player& player : players_) {
    player.first_round = first_promise_;
    first_promise_ += static_cast<Fact>(player.automaton.joins.size());
  }
}

void Model::add_steps() {
  for (Slot slot = 0; slot < players_.size(); ++slot) {
    Player& player = players_[slot];
    player.first_step = static_cast<StepId>(steps_.size());
    for (const Edge& edge : player.automaton.edges) {
      Step& step = steps_.emplace_back(Step{slot, &edge, &player.automaton.link_of(edge)});
      const Automaton::State& source = player.automaton.states[step.link->source];
      if (!unfair_ || !source.owes || source.edge_count == 1) continue;
      const auto comes_back = [&](StateId next) {
        return player.loops.root_of(next) == player.loops.root_of(step.link->source);
      };
      step.promises = comes_back(edge.target);
      for (const Automaton::Opening& opening : step.link->openings)
        step.promises |= comes_back(opening.fork);
    }
  }
}

void Model::add_buffers() {
  std::map<std::pair<Slot, Slot>, Fact> sides;
  std::map<std::tuple<Slot, Slot, SignatureId>, LabelId> labels;
  const auto route_of = [](const Step& step) {
    const bool sends = step.edge->kind == ActionKind::send;
    return std::tuple(sends ? step.slot : step.edge->peer, sends ? step.edge->peer : step.slot,
                      step.edge->signature);
  };
  const auto is_message = [](const Step& step) { return step.edge->kind <= ActionKind::receive; };
  first_message_ = first_promise_ + static_cast<Fact>(steps_.size());
  for (const Step& step : steps_) {
    if (is_message(step)) labels.emplace(route_of(step), step.edge->label);
    // Each incarnation starts afresh, so the rule on connections alone speaks for introduced roles.
    if (is_message(step) || step.edge->kind > ActionKind::disconnect ||
        players_[step.slot].is_introduced || players_[step.edge->peer].is_introduced) {
      continue;
    }
    if (sides.emplace(std::pair(step.slot, step.edge->peer), first_message_).second)
      ++first_message_;
  }
  // The players of a child session need no connection to tell each other of it.
  const auto side_of = [&](Slot slot, Slot peer, SignatureId signature) {
    const auto found = sides.find({slot, peer});
    const bool is_notice =
        signature != kNone && signature >= layout_.protocol->outline.signatures.size();
    return found == sides.end() || is_notice ? kNone : found->second;
  };
  std::vector<std::tuple<Slot, Slot, SignatureId>> routes;
  for (const auto& [route, label] : labels) {
    const auto [sender, receiver, signature] = routes.emplace_back(route);
    messages_.push_back({sender, receiver, signature, label, side_of(receiver, sender, signature)});
  }
  const auto fact_at = [&](Slot sender, Slot receiver, SignatureId signature) {
    return first_message_ +
           static_cast<Fact>(std::lower_bound(routes.begin(), routes.end(),
                                              std::tuple(sender, receiver, signature)) -
                             routes.begin());
  };
  for (Step& step : steps_) {
    step.side = side_of(step.slot, step.edge->peer, step.edge->signature);
    if (!is_message(step)) continue;
    const auto [sender, receiver, signature] = route_of(step);
    step.message = fact_at(sender, receiver, signature);
    step.buffer_begin = fact_at(sender, receiver, 0);
    step.buffer_end = fact_at(sender, receiver, kNone);
  }
}

Facts Model::tokens(Facts facts, Slot slot) const {
  const Player& player = players_[slot];
  return within(facts, player.first_token,
                player.first_token + static_cast<Fact>(player.automaton.states.size()));
}

Fact Model::buffered(Facts facts, const Step& step) const {
  const auto found = std::lower_bound(facts.begin(), facts.end(), step.buffer_begin);
  return found != facts.end() && *found < step.buffer_end ? *found : kNone;
}

bool Model::is_connected(Facts facts, Fact side) const {
  return side == kNone ||
         (count_of(facts, side) != 0) == layout_.protocol->declaration->is_explicit;
}

// As in scribble-java, a role that has promised to repeat a choice is never at its start again.
bool Model::is_at_rest(Facts facts, Fact token) const {
  const Player& player = players_[owner(token)];
  const std::span<const Step> steps = steps_of(token);
  const Fact promises = first_promise_ + player.first_step;
  return token == player.first_token && !player.is_introduced &&
         std::all_of(steps.begin(), steps.end(),
                     [](const Step& step) { return step.edge->kind == ActionKind::accept; }) &&
         within(facts, promises, promises + static_cast<Fact>(player.automaton.edges.size()))
             .empty();
}

std::vector<Fact> Model::start() const {
  std::vector<Fact> facts;
  for (const Player& player : players_) {
    FactMarking marking{player, facts};
    if (!player.is_introduced) place_token(player.automaton, marking, 0);
  }
  return facts;
}

bool Model::own_side_allows(Facts facts, const Step& step) const {
  const bool connects =
      step.edge->kind == ActionKind::connect || step.edge->kind == ActionKind::accept;
  if (step.side != kNone && is_connected(facts, step.side) == connects) return false;
  const Player& player = players_[step.slot];
  if (!player.has_rounds) return true;
  std::vector<Fact> after(facts.begin(), facts.end());
  FactMarking marking{player, after};
  if (!may_take(*step.link, marking)) return false;
  take_edge(player.automaton, marking, *step.link);
  for (JoinId join = 0; join < player.automaton.joins.size(); ++join) {
    if (marking.rounds(join) > kOpenRounds) return false;
  }
  return true;
}

void Model::list_moves(Facts facts, Fact token, std::vector<Move>& moves) const {
  std::span<const Step> steps = steps_of(token);
  if (unfair_ && steps.size() > 1) {
    const Fact first = first_promise_ + id_of(steps[0]);
    const Facts promised = within(facts, first, first + static_cast<Fact>(steps.size()));
    if (!promised.empty()) steps = steps.subspan(promised[0] - first, 1);
  }
  for (const Step& step : steps) {
    const ActionKind kind = step.edge->kind;
    if (kind == ActionKind::accept ||
        (kind == ActionKind::send && buffered(facts, step) != kNone) ||
        (kind == ActionKind::receive && buffered(facts, step) != step.message) ||
        (kind == ActionKind::introduce && !tokens(facts, step.edge->peer).empty()) ||
        !own_side_allows(facts, step)) {
      continue;
    }
    if (kind != ActionKind::connect) {
      moves.push_back({id_of(step), kNone});
      continue;
    }
    for (const Fact other : tokens(facts, step.edge->peer)) {
      for (const Step& partner : steps_of(other)) {
        if (partner.edge->kind == ActionKind::accept && partner.edge->peer == step.slot &&
            partner.edge->signature == step.edge->signature && own_side_allows(facts, partner)) {
          moves.push_back({id_of(step), id_of(partner)});
        }
      }
    }
  }
}

void Model::apply(Move move, std::vector<Fact>& facts) const {
  const Step& step = steps_[move.step];
  advance(step, facts);
  if (move.partner != kNone) advance(steps_[move.partner], facts);
  if (step.edge->kind == ActionKind::send) insert(facts, step.message);
  if (step.edge->kind == ActionKind::receive) erase(facts, step.message);
  if (step.edge->kind != ActionKind::introduce) return;
  FactMarking marking{players_[step.edge->peer], facts};
  place_token(marking.player.automaton, marking, 0);
}

void Model::advance(const Step& step, std::vector<Fact>& facts) const {
  const Player& player = players_[step.slot];
  FactMarking marking{player, facts};
  take_edge(player.automaton, marking, *step.link);
  if (step.side != kNone && step.edge->kind >= ActionKind::connect &&
      step.edge->kind <= ActionKind::disconnect) {
    count_of(facts, step.side) != 0 ? erase(facts, step.side) : insert(facts, step.side);
  }
  if (!unfair_) return;
  if (step.promises && count_of(facts, first_promise_ + id_of(step)) == 0)
    insert(facts, first_promise_ + id_of(step));
  // A promise is forgotten with its loop, or each would double the states that follow.
  const Fact first = first_promise_ + player.first_step;
  const Facts promises =
      within(facts, first, first + static_cast<Fact>(player.automaton.edges.size()));
  for (const Fact promise : std::vector<Fact>(promises.begin(), promises.end())) {
    const StateId loop = player.loops.root_of(steps_[promise - first_promise_].link->source);
    const Facts own = tokens(facts, step.slot);
    if (std::none_of(own.begin(), own.end(), [&](Fact token) {
          return player.loops.root_of(token - player.first_token) == loop;
        })) {
      erase(facts, promise);
    }
  }
}

}  // namespace troupe::protocols
