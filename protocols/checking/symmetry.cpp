#include "checking/symmetry.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <tuple>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

/// Tries to map the machines onto each other, with two neighbouring slots swapped.
class Mirror {
 public:
  Mirror(const Model& model, Slot first) : model_(model), first_(first) {}

  /// The facts that change, or nothing if the two differ in any way.
  std::optional<std::map<Fact, Fact>> run() && {
    for (Slot slot = 0; slot < model_.layout().slots.size(); ++slot) {
      if (is_affected(slot) && !map_machine(slot)) return std::nullopt;
    }
    return std::move(changes_);
  }

 private:
  /// What an edge does. For a broadcast the peer is the first, and it has a length.
  using Key = std::tuple<ActionKind, SignatureId, const Term*, Slot, std::size_t>;
  using Order = std::vector<std::pair<Key, std::uint32_t>>;

  [[nodiscard]] Slot swapped(Slot slot) const {
    return slot == first_ ? first_ + 1 : slot == first_ + 1 ? first_ : slot;
  }

  [[nodiscard]] bool is_affected(Slot slot) const {
    const std::vector<Edge>& edges = model_.player(slot).automaton.edges;
    return swapped(slot) != slot || std::any_of(edges.begin(), edges.end(), [&](const Edge& edge) {
             return swapped(edge.peer) != edge.peer;
           });
  }

  // Side 0 is the machine that is mapped, and side 1 its image.
  [[nodiscard]] const Model::Player& player(std::size_t side) const {
    return model_.player(side == 0 ? slot_ : swapped(slot_));
  }
  [[nodiscard]] const Automaton::State& state(std::size_t side, StateId id) const {
    return player(side).automaton.states[id];
  }

  [[nodiscard]] Key key_of(std::size_t side, StepId id) const {
    const Model::Step& step = model_.steps()[id];
    const std::size_t length = broadcast_from(model_, id).size();
    const Slot peer = side == 0 && length == 1 ? swapped(step.edge->peer) : step.edge->peer;
    return {step.edge->kind, step.edge->signature, step.link->term, peer, length};
  }

  [[nodiscard]] Order edges_in_order(std::size_t side, StateId id) const {
    Order order;
    for (const Model::Step& step : model_.steps_of(player(side).first_token + id))
      order.emplace_back(key_of(side, model_.id_of(step)), model_.id_of(step));
    std::sort(order.begin(), order.end());
    return order;
  }

  // A branch is known by the least of its first actions, since no other branch may have that.
  [[nodiscard]] Order branches_in_order(std::size_t side, StateId fork) const {
    Order order;
    for (const StateId next : state(side, fork).next) {
      const Order inner = state(side, next).next.empty() ? edges_in_order(side, next)
                                                         : branches_in_order(side, next);
      order.emplace_back(inner.empty() ? Key() : inner.front().first, order.size());
    }
    std::sort(order.begin(), order.end());
    return order;
  }

  /// Whether the pair agrees with a one-to-one map so far, to which it is added.
  static bool pair_up(std::array<std::vector<std::uint32_t>, 2>& map, std::uint32_t from,
                      std::uint32_t to) {
    if (from == kNone || to == kNone) return from == to;
    if (map[0][from] == kNone && map[1][to] == kNone) {
      map[0][from] = to;
      map[1][to] = from;
    }
    return map[0][from] == to;
  }

  bool visit(StateId from, StateId to) {
    if (from != kNone && states_[0][from] == kNone) open_.push_back(from);
    return pair_up(states_, from, to);
  }

  void note(Fact from, Fact to) {
    if (from != to) changes_[from] = to;
  }

  bool map_machine(Slot slot) {
    slot_ = slot;
    openings_.clear();
    for (std::size_t side = 0; side < 2; ++side) {
      states_[side].assign(player(side).automaton.states.size(), kNone);
      joins_[side].assign(player(side).automaton.joins.size(), kNone);
    }
    for (visit(0, 0); !open_.empty();) {
      const StateId id = open_.back();
      open_.pop_back();
      if (!map_state(id, states_[0][id])) return false;
      note(player(0).first_token + id, player(1).first_token + states_[0][id]);
    }
    // An edge that opens a `par` stands for one of its branches, which are all mapped by now.
    return std::all_of(openings_.begin(), openings_.end(),
                       [&](const auto& pair) { return states_[0][pair.first] == pair.second; });
  }

  bool map_state(StateId id, StateId image_id) {
    const Automaton::State& own = state(0, id);
    const Automaton::State& image = state(1, image_id);
    if (own.kind != image.kind || own.edge_count != image.edge_count ||
        own.next.size() != image.next.size() || !map_join(own.join, image.join)) {
      return false;
    }
    const Order branches = branches_in_order(0, id);
    const Order image_branches = branches_in_order(1, image_id);
    for (std::size_t at = 0; at < branches.size(); ++at) {
      if (!visit(own.next[branches[at].second], image.next[image_branches[at].second]))
        return false;
    }
    const Order edges = edges_in_order(0, id);
    const Order image_edges = edges_in_order(1, image_id);
    for (std::size_t at = 0; at < edges.size(); ++at) {
      if (edges[at].first != image_edges[at].first ||
          !map_edge(edges[at].second, image_edges[at].second)) {
        return false;
      }
    }
    return true;
  }

  bool map_join(JoinId id, JoinId image_id) {
    if (!pair_up(joins_, id, image_id)) return false;
    if (id == kNone) return true;
    const Automaton::Join& own = player(0).automaton.joins[id];
    const Automaton::Join& image = player(1).automaton.joins[image_id];
    return own.width == image.width && own.inputs.size() == image.inputs.size() &&
           visit(own.after, image.after);
  }

  bool map_edge(StepId id, StepId image_id) {
    const std::vector<StepId> own = broadcast_from(model_, id);
    const std::vector<StepId> image = broadcast_from(model_, image_id);
    const auto step = [&](StepId each) -> const Model::Step& { return model_.steps()[each]; };
    for (const StepId each : own) {
      const std::size_t place = swapped(step(each).edge->peer) - step(image_id).edge->peer;
      if (place >= image.size()) return false;
      note(step(each).message, step(image[place]).message);
    }
    const auto& openings = step(id).link->openings;
    const auto& image_openings = step(image_id).link->openings;
    if (openings.size() != image_openings.size()) return false;
    for (std::size_t at = 0; at < openings.size(); ++at) {
      const auto [fork, branch] = openings[at];
      const auto [image_fork, image_branch] = image_openings[at];
      if (!visit(fork, image_fork)) return false;
      openings_.emplace_back(state(0, fork).next[branch], state(1, image_fork).next[image_branch]);
    }
    return visit(step(own.back()).edge->target, step(image.back()).edge->target);
  }

  const Model& model_;
  Slot first_, slot_ = kNone;
  /// From side 0 to side 1, and back.
  std::array<std::vector<std::uint32_t>, 2> states_, joins_;
  std::vector<StateId> open_;
  std::vector<std::pair<StateId, StateId>> openings_;
  std::map<Fact, Fact> changes_;
};

// Then a state has only tokens and messages.
bool has_only_plain_facts(const Model& model) {
  return !model.is_unfair() &&
         std::all_of(model.steps().begin(), model.steps().end(), [&](const Model::Step& step) {
           const ActionKind kind = step.edge->kind;
           return !model.player(step.slot).has_rounds && !model.player(step.slot).is_introduced &&
                  (kind <= ActionKind::receive || kind == ActionKind::call ||
                   kind == ActionKind::call_return);
         });
}

}  // namespace

std::vector<StepId> broadcast_from(const Model& model, StepId first) {
  std::vector<StepId> steps = {first};
  const Model::Step* step = &model.steps()[first];
  const Model::Player& player = model.player(step->slot);
  if (step->edge->kind != ActionKind::send || !step->link->openings.empty() ||
      player.automaton.states[step->link->source].region != 0) {
    return steps;
  }
  for (;;) {
    const std::span<const Model::Step> next =
        model.steps_of(player.first_token + step->edge->target);
    if (next.size() != 1 || next[0].link->term != step->link->term ||
        next[0].edge->kind != ActionKind::send || next[0].edge->peer != step->edge->peer + 1 ||
        !next[0].link->openings.empty()) {
      return steps;
    }
    step = next.data();
    steps.push_back(model.id_of(*step));
  }
}

Symmetry::Symmetry(const Model& model) : model_(model) {
  const std::vector<SlotInfo>& slots = model.layout().slots;
  if (!has_only_plain_facts(model) || slots.size() * model.steps().size() > kWork / 10) return;
  for (Slot slot = 0; slot + 1 < slots.size(); ++slot) {
    if (slots[slot].role != slots[slot + 1].role) continue;
    const std::optional<std::map<Fact, Fact>> changes = Mirror(model, slot).run();
    if (!changes) continue;
    for (const auto& [fact, image] : *changes) {
      if (fact >= images_.size()) images_.resize(fact + 1);
      images_[fact].emplace_back(swaps_, image);
    }
    ++swaps_;
  }
}

Fact Symmetry::image_of(Fact fact, Swap swap) const {
  if (fact >= images_.size()) return fact;
  for (const auto& [each, image] : images_[fact]) {
    if (each == swap) return image;
  }
  return fact;
}

void Symmetry::apply(Swap swap, Facts facts) {
  work_ += facts.size();
  moved_.clear();
  swapped_.clear();
  for (const Fact fact : facts) {
    const Fact image = image_of(fact, swap);
    if (image == fact) continue;
    moved_.push_back(fact);
    swapped_.push_back(image);
  }
  std::sort(swapped_.begin(), swapped_.end());
}

void Symmetry::normalise(std::vector<Fact>& facts) {
  for (Swap swap = 0; swap < swaps_;) {
    apply(swap, facts);
    if (swapped_ >= moved_) {
      ++swap;
      continue;
    }
    for (Fact& fact : facts) fact = image_of(fact, swap);
    std::sort(facts.begin(), facts.end());
    if (swap > 0) --swap;
  }
}

void Symmetry::drop_mirrored(Facts facts, std::vector<Move>& moves) {
  if (moves.size() < 2) return;
  // A token's moves with one message are all among them, or none is.
  const auto key_of = [&](Move move) {
    const Model::Step& step = model_.steps()[move.step];
    const Fact token = model_.player(step.slot).first_token + step.link->source;
    return std::tuple(token, step.message, broadcast_from(model_, move.step).size());
  };
  std::set<std::tuple<Fact, Fact, std::size_t>> keys;
  for (const Move move : moves) keys.insert(key_of(move));
  std::vector<Swap> idle;
  for (Swap swap = 0; swap < swaps_; ++swap) {
    apply(swap, facts);
    if (swapped_ == moved_) idle.push_back(swap);
  }
  std::erase_if(moves, [&](Move move) {
    const auto key = key_of(move);
    return std::get<2>(key) == 1 && std::any_of(idle.begin(), idle.end(), [&](Swap swap) {
             const std::tuple mirrored(image_of(std::get<0>(key), swap),
                                       image_of(std::get<1>(key), swap), std::get<2>(key));
             return mirrored < key && keys.contains(mirrored);
           });
  });
}

}  // namespace troupe::protocols
