#include "checking/reduction.hpp"

#include <numeric>

#include "syntax/limits.hpp"

namespace troupe::protocols {

Reduction::Futures::Futures(const Automaton& automaton) {
  if (!automaton.has_branches()) return;
  for (const Edge& edge : automaton.edges) peers.push_back(edge.peer);
  std::sort(peers.begin(), peers.end());
  peers.erase(std::unique(peers.begin(), peers.end()), peers.end());
  words = 3 * peers.size() / 64 + 1;
  // Without the table, all of the role's tokens go together, which is safe.
  if (words * automaton.states.size() > kMachineSize) return;
  bits.resize(words * automaton.states.size());
  std::vector<std::vector<StateId>> earlier(automaton.states.size());
  for (StateId id = 0; id < automaton.states.size(); ++id) {
    for (const StateId next : successors(automaton, id, false)) earlier[next].push_back(id);
    for (const Edge& edge : automaton.edges_of(automaton.states[id])) {
      const std::uint32_t bit = bit_of(edge.peer, edge.kind == ActionKind::send      ? Use::send
                                                  : edge.kind == ActionKind::receive ? Use::read
                                                                                     : Use::link);
      bits[id * words + bit / 64] |= std::uint64_t{1} << bit % 64;
    }
  }
  std::vector<StateId> changed(automaton.states.size());
  std::iota(changed.begin(), changed.end(), 0);
  while (!changed.empty()) {
    const StateId id = changed.back();
    changed.pop_back();
    for (const StateId source : earlier[id]) {
      std::uint64_t added = 0;
      for (std::size_t word = 0; word < words; ++word) {
        added |= bits[id * words + word] & ~bits[source * words + word];
        bits[source * words + word] |= bits[id * words + word];
      }
      if (added != 0) changed.push_back(source);
    }
  }
}

std::uint32_t Reduction::Futures::bit_of(Slot peer, Use use) const {
  const auto found = std::lower_bound(peers.begin(), peers.end(), peer);
  if (found == peers.end() || *found != peer) return kNone;
  return static_cast<std::uint32_t>(3 * (found - peers.begin())) + static_cast<std::uint32_t>(use);
}

Reduction::Reduction(const Model& model) : model_(model), handovers_(model) {
  for (Slot slot = 0; slot < model.layout().slots.size(); ++slot) {
    const Model::Player& player = model.player(slot);
    futures_.emplace_back(player.automaton);
    stamps_.resize(player.first_round + player.automaton.joins.size());
  }
}

void Reduction::begin(Facts facts) {
  facts_ = facts;
  members_.clear();
  ++stamp_;
}

void Reduction::include(Fact token) {
  if (stamps_[token] == stamp_ || model_.state(token).edge_count == 0) return;
  stamps_[token] = stamp_;
  members_.push_back(token);
  const Model::Player& player = model_.player(model_.owner(token));
  const std::vector<Region>& regions = player.automaton.regions;
  for (RegionId at = model_.state(token).region; at != 0; at = regions[at].parent) {
    stamps_[player.first_round + regions[at].join] = stamp_;
  }
}

void Reduction::hold(Slot slot, Slot peer, Use use) {
  const Model::Player& player = model_.player(slot);
  const Futures& futures = futures_[slot];
  const Facts tokens = model_.tokens(facts_, slot);
  work_ += tokens.size();
  if (player.is_introduced && tokens.empty())
    return hold(model_.layout().slots[slot].introducer, slot, Use::link);
  if (player.is_introduced || futures.bits.empty()) {
    for (const Fact token : tokens) include(token);
    return;
  }
  const std::uint32_t bit = futures.bit_of(peer, use);
  if (bit == kNone) return;
  for (const Fact token : tokens) {
    if (futures.has(token - player.first_token, bit)) include(token);
  }
  // What follows a `par` is held up by any one of its branches.
  const std::vector<Region>& regions = player.automaton.regions;
  for (const Fact token : tokens) {
    for (RegionId at = model_.state(token).region; at != 0; at = regions[at].parent) {
      if (stamps_[player.first_round + regions[at].join] == stamp_) break;
      if (futures.has(player.automaton.joins[regions[at].join].after, bit)) include(token);
    }
  }
}

void Reduction::hold_for(const Model::Step& step) {
  const Slot self = step.slot;
  const Slot peer = step.edge->peer;
  if (step.side != kNone) hold(self, peer, Use::link);
  switch (step.edge->kind) {
    case ActionKind::send:
      return model_.buffered(facts_, step) == kNone ? hold(self, peer, Use::send)
                                                    : hold(peer, self, Use::read);
    case ActionKind::receive:
      // A message that it can take is its own, since no other branch has that label.
      if (const Fact head = model_.buffered(facts_, step); head != step.message) {
        head == kNone ? hold(peer, self, Use::send) : hold(self, peer, Use::read);
      }
      return;
    case ActionKind::connect:
    case ActionKind::accept:
      hold(peer, self, Use::link);
      [[fallthrough]];
    case ActionKind::disconnect:
      hold(self, peer, Use::send);
      return hold(self, peer, Use::read);
    case ActionKind::introduce:
      return hold(peer, self, Use::link);
    default:
      return;
  }
}

std::vector<Move> Reduction::close() {
  std::vector<Move> moves;
  // Including a token adds to the members.
  for (std::size_t at = 0; at < members_.size(); ++at) {
    const Fact token = members_[at];
    model_.list_moves(facts_, token, moves);
    for (const Model::Step& step : model_.steps_of(token)) hold_for(step);
    const Model::Player& player = model_.player(model_.owner(token));
    if (!player.has_rounds) continue;
    const auto process_of = [&](Fact each) {
      return player.automaton.regions[model_.state(each).region].process;
    };
    for (const Fact other : model_.tokens(facts_, model_.owner(token))) {
      if (process_of(other) == process_of(token)) include(other);
    }
  }
  return moves;
}

std::vector<Move> Reduction::around(Facts facts, Fact token) {
  begin(facts);
  include(token);
  return close();
}

std::vector<Move> Reduction::starting_with(Facts facts, Move move) {
  begin(facts);
  std::vector<Move> moves = handovers_of(mover_of(move));
  return moves.empty() ? around(facts, mover_of(move)) : moves;
}

Fact Reduction::mover_of(Move move) const {
  const Model::Step& step = model_.steps()[move.step];
  return model_.player(step.slot).first_token + step.link->source;
}

std::vector<Move> Reduction::handovers_of(Fact token) {
  constexpr std::size_t kWorkForPartner = 32;
  const Model::Player& player = model_.player(model_.owner(token));
  const std::vector<Region>& regions = player.automaton.regions;
  for (const Model::Step& step : model_.steps_of(token)) {
    if (handovers_.reader_of(facts_, step) == kNone) return {};
  }
  // A rival's sends count up to the end of its branch, so this token must hold up what follows.
  const auto is_beside = [&](Fact rival) {
    const JoinId join = regions[model_.state(rival).region].join;
    for (RegionId at = model_.state(token).region; at != 0; at = regions[at].parent) {
      if (regions[at].join == join) return true;
    }
    return false;
  };
  for (const Model::Step& step : model_.steps_of(token)) {
    begin(facts_);
    include(token);
    hold(step.slot, step.edge->peer, Use::send);
    for (const Fact rival : std::span(members_).subspan(1)) {
      work_ += kWorkForPartner * model_.tokens(facts_, step.edge->peer).size();
      if (!is_beside(rival) || !handovers_.is_always_awaited(facts_, rival, step.edge->peer))
        return {};
    }
  }
  std::vector<Move> moves;
  model_.list_moves(facts_, token, moves);
  for (Move& move : moves) move.partner = handovers_.reader_of(facts_, model_.steps()[move.step]);
  return moves;
}

std::vector<Move> Reduction::prefer_handovers(std::vector<Move> moves) {
  std::vector<Fact> movers;
  for (const Move move : moves) {
    if (movers.empty() || movers.back() != mover_of(move)) movers.push_back(mover_of(move));
  }
  if (movers.size() < 2) return moves;
  // A conversation that is under way has the fewest edges, and is finished before another starts.
  std::sort(movers.begin(), movers.end(), [&](Fact left, Fact right) {
    return std::pair(model_.state(left).edge_count, left) <
           std::pair(model_.state(right).edge_count, right);
  });
  for (const Fact token : movers) {
    if (std::vector<Move> own = handovers_of(token); !own.empty()) return own;
  }
  return moves;
}

// The tokens found last are those that the others wait for, so their own sets tend to be smallest.
std::vector<Move> Reduction::smallest_within(std::vector<Move> moves) {
  constexpr std::size_t kMostTries = 4;
  std::vector<Fact> movers;
  for (auto move = moves.rbegin(); move != moves.rend() && movers.size() < kMostTries; ++move) {
    const Fact token = mover_of(*move);
    if (movers.empty() || movers.back() != token) movers.push_back(token);
  }
  for (std::size_t at = 0; at < movers.size() && movers.size() > 1 && moves.size() > 1; ++at) {
    std::vector<Move> own = around(facts_, movers[at]);
    if (own.size() < moves.size()) moves = std::move(own);
  }
  return prefer_handovers(std::move(moves));
}

std::vector<Move> Reduction::choose(Facts facts, Move last) {
  // Sets that have no move may be left in, so the tries share one set and take linear time.
  begin(facts);
  std::vector<Move> moves;
  const auto has_moves = [&] {
    moves = close();
    members_.clear();
    return !moves.empty();
  };
  if (last.step != kNone) {
    const Model::Step& step = model_.steps()[last.step];
    const Model::Player& player = model_.player(step.slot);
    const Fact next = player.first_token + step.edge->target;
    if (std::binary_search(facts.begin(), facts.end(), next)) include(next);
    if (has_moves()) return smallest_within(std::move(moves));
    hold(step.edge->peer, step.slot, step.edge->kind == ActionKind::send ? Use::read : Use::send);
    if (has_moves()) return smallest_within(std::move(moves));
  }
  for (const Fact token : model_.tokens(facts)) {
    include(token);
    if (has_moves()) break;
  }
  return smallest_within(std::move(moves));
}

void take(const Model& model, Move move, std::vector<Fact>& facts) {
  if (move.partner == kNone || model.steps()[move.step].edge->kind != ActionKind::send)
    return model.apply(move, facts);
  for (const StepId half : {move.step, move.partner}) model.apply({half, kNone}, facts);
}

}  // namespace troupe::protocols
