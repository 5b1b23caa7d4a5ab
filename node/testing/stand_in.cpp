#include "testing/stand_in.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "role/role_state.hpp"
#include "testing/payloads.hpp"

namespace troupe::detail {
namespace {

/// The first start argument of a stand-in that another has brought in. Its steps follow.
constexpr std::string_view kBroughtIn = "troupe.stand-in";
constexpr std::size_t kLatestMistake = 6;
/// A stand-in that heads for the end gives up on an assertion that has barred its way this often.
constexpr int kMostDeadEnds = 8;
/// Once stand-ins head for the end, these show a protocol that has none: the newcomers that live at
/// once, and the choices of one role. Other moves do not count, since a real peer may drive them.
constexpr std::uint64_t kMostLateNewcomers = 20'000, kMostLateChoices = 1'000'000;

std::optional<std::uint64_t> steps_given(const Value::List& arguments) {
  if (arguments.size() != 2 || !(arguments[0] == Value(kBroughtIn))) return std::nullopt;
  return arguments[1].as_unsigned();
}

class StandIn final : public DynamicActor {
 public:
  explicit StandIn(std::shared_ptr<const StandInType> casting)
      : casting_(std::move(casting)),
        script_(*casting_->script),
        dice_(Dice(script_.options.seed).next() + script_.actors_made++),
        steps_left_(script_.options.steps) {}

  ~StandIn() override { script_.late_newcomers -= is_late_newcomer_ ? 1 : 0; }

  bool join(const Invitation& invitation) override {
    if (!parts_.empty() || invitation.protocol != script_.protocol.name()) return true;
    const std::string_view role = invitation.role.substr(0, invitation.role.find('['));
    return casting_->roles.contains(script_.protocol.outline().find_role(role)) ||
           steps_given(invitation.arguments());
  }

  void start(Role& role) override {
    const RoleState& state = *role.troupe_state;
    const protocols::Instance& instance = state.session().instance();
    const std::optional<std::uint64_t> given = steps_given(role.arguments());
    steps_left_ = given.value_or(steps_left_);
    if (given == 0U && !std::exchange(is_late_newcomer_, true)) ++script_.late_newcomers;
    Part& part =
        parts_
            .try_emplace(&state, Part{script_.taken_by(state.bound().protocol(),
                                                       instance.parameters(), state.address().slot),
                                      script_.late_tries(state.session(), state.address().slot),
                                      {dice_, script_.options}})
            .first->second;
    for (const auto& [name, value] : instance.parameters()) part.payloads.remember(name, value);
    if (is_faulty(state)) part.moves_to_mistake = dice_.below(kLatestMistake);
    // It may leave one branch's send for later, in order to read in another.
    role.defer_always();
    play(role, part);
  }

  void on(Role& role, const Message& message) override {
    const RoleState& state = *role.troupe_state;
    Part& part = parts_.at(&state);
    note_move(state, part, *state.endpoint().last_edge(), message.payload);
    play(role, part);
  }

  void ended(Role& role) override { parts_.erase(role.troupe_state); }
  void failed(Role& role, const Failure& /*failure*/) override { ended(role); }

 private:
  /// The actor's place in one session.
  struct Part {
    Script::Taken& taken;
    std::shared_ptr<LateTries> late;
    PayloadMaker payloads;
    std::optional<std::size_t> moves_to_mistake{};
    bool is_playing = false;
  };

  [[nodiscard]] bool is_late() const { return steps_left_ == 0; }

  [[nodiscard]] bool is_faulty(const RoleState& state) const {
    const std::string& name = script_.options.faulty_role;
    return !name.empty() && state.bound().protocol().digest() == script_.protocol.digest() &&
           state.bound().binding().role == script_.protocol.outline().find_role(name);
  }

  static std::vector<const Edge*> own_moves(const RoleState& state) {
    std::vector<const Edge*> moves = state.monitor().allowed();
    // Where open rounds allow one action in several places, the monitor picks the place.
    std::erase_if(moves, [&](const Edge* edge) {
      return is_read(*edge, state.address().slot) ||
             state.monitor().find(edge->kind, edge->peer, edge->label) != edge;
    });
    return moves;
  }

  static const protocols::Signature& signature_of(const RoleState& state, const Edge& edge) {
    return state.session().instance().outline().signatures[edge.signature];
  }

  static const std::string& label_of(const RoleState& state, const Edge& edge) {
    return state.session().instance().outline().labels[edge.label];
  }

  void note_move(const RoleState& state, Part& part, const Edge& edge, const Value::List& payload) {
    part.taken[&edge - state.monitor().machine().edges().data()] = true;
    if (edge.signature != kNone) part.payloads.remember(signature_of(state, edge), payload);
    if (is_late()) part.late->taken.insert(&edge);
    if (!is_late()) --steps_left_;
    if (part.moves_to_mistake > 0U) --*part.moves_to_mistake;
  }

  // While a send waits for credit, the role's other handlers run. The waiting one moves for all.
  void play(Role& role, Part& part) {
    if (std::exchange(part.is_playing, true)) return;
    while (make_move(role, part)) {
    }
    part.is_playing = false;
  }

  /// Returns false if the next move is somebody else's.
  bool make_move(Role& role, Part& part) {
    const RoleState& state = *role.troupe_state;
    const protocols::Monitor& monitor = state.monitor();
    // After a close its sends are dropped, but they lead on to what it has still to read.
    const bool is_running = state.session().phase() == SessionPhase::running;
    const bool has_unread =
        state.endpoint().channels().holds_any() || state.endpoint().channels().has_candidates();
    if (!is_running && !(state.session().phase() == SessionPhase::closing && has_unread))
      return false;
    if (!is_running) part.moves_to_mistake.reset();
    const bool closes = is_running && is_late() && !monitor.can_end();
    std::vector<const Edge*> moves = own_moves(state);
    const bool is_last_chance = closes || monitor.finished() || monitor.at_rest();
    if (part.moves_to_mistake && make_mistake(role, part, moves, is_last_chance)) return true;
    if (closes) role.close();
    if (closes || moves.empty()) return closes;
    if (monitor.at_rest() && (is_late() || dice_.one_in(2))) return false;
    if (monitor.awaits_any() && dice_.one_in(2)) {
      // Lets the other roles move, so that the branches of a `par` interleave in every way.
      role.sleep(Duration());
      if (role.can_receive()) return false;
      moves = own_moves(state);
    }
    return moves.empty() || take_one_of(role, part, std::move(moves));
  }

  bool take_one_of(Role& role, Part& part, std::vector<const Edge*> moves) {
    const RoleState& state = *role.troupe_state;
    while (true) {
      const Edge& edge = *choose(state.monitor(), part, moves);
      if (gives_up(role, part, edge)) return false;
      if (take(role, part, edge)) return true;
      std::erase(moves, &edge);
      if (!moves.empty() && (!is_late() || ++part.late->dead_ends < kMostDeadEnds)) continue;
      const protocols::Machine& machine = state.monitor().machine();
      role.cancel(fmt::format("{}:{}: its stand-in found no payload for {} that meets `{}`",
                              machine.file(edge), edge.line, machine.describe(edge),
                              machine.assertion(edge)));
      return false;
    }
  }

  bool gives_up(Role& role, const Part& part, const Edge& edge) const {
    const bool adds_actors = edge.kind == ActionKind::call || edge.kind == ActionKind::introduce;
    const bool grows =
        adds_actors && is_late_newcomer_ && script_.late_newcomers > kMostLateNewcomers;
    if (!grows && part.late->choices <= kMostLateChoices) return false;
    const protocols::Machine& machine = role.troupe_state->monitor().machine();
    role.cancel(fmt::format(
        "{}:{}: the protocol {} without end at {}: its stand-ins head for the end, but {}",
        machine.file(edge), edge.line, grows ? "grows" : "goes on", machine.describe(edge),
        grows ? fmt::format("have passed the limit of {} new actors alive", kMostLateNewcomers)
              : fmt::format("this one has passed the limit of {} further choices",
                            kMostLateChoices)));
    return true;
  }

  // Each role's own shortest way may lead round a circle together with the others', so a way that
  // has been tried is followed only half the time.
  const Edge* choose(const protocols::Monitor& monitor, Part& part,
                     std::vector<const Edge*> moves) {
    if (!is_late()) return dice_.pick(moves);
    const auto recurses = [&](const Edge* edge) { return monitor.machine().recurses(*edge); };
    if (!std::ranges::all_of(moves, recurses)) std::erase_if(moves, recurses);
    const Edge* const at_random = dice_.pick(moves);
    const Edge* nearest = at_random;
    for (const Edge* const edge : moves) {
      if (monitor.distance_to_end(*edge) < monitor.distance_to_end(*nearest)) nearest = edge;
    }
    if (nearest != at_random) ++part.late->choices;
    return part.late->taken.contains(nearest) && dice_.one_in(2) ? at_random : nearest;
  }

  /// Returns false if it finds no payload for the edge.
  bool take(Role& role, Part& part, const Edge& edge) {
    const RoleState& state = *role.troupe_state;
    const std::string& peer = state.session().name_of(edge.peer);
    std::optional<Value::List> payload = Value::List();
    if (edge.kind == ActionKind::disconnect) {
      role.disconnect(peer);
    } else if (edge.kind == ActionKind::introduce) {
      role.introduce(newcomer(peer));
    } else if (edge.kind == ActionKind::call) {
      return call(role, part, edge);
    } else {
      payload = payload_for(state, part, edge);
      if (!payload) return false;
      role.send(peer, label_of(state, edge), *payload);
    }
    note_move(state, part, edge, *payload);
    return true;
  }

  bool call(Role& role, Part& part, const Edge& edge) {
    const RoleState& state = *role.troupe_state;
    const protocols::CallSite& site = state.session().instance().calls()[edge.call_site];
    const Protocol callee = state.bound().protocol().callee(site.call);
    Cast cast;
    for (std::size_t place = 0; place < site.players.size(); ++place) {
      if (site.players[place] != kNone) continue;
      cast.players.push_back(newcomer(callee.outline().roles[place].name).here());
    }
    role.call(label_of(state, edge), std::move(cast));
    note_move(state, part, edge, {});
    return true;
  }

  // Steps are handed on, not made, which bounds a tree of child sessions.
  Player newcomer(const std::string& role) {
    const std::uint64_t share = steps_left_ / 3;
    steps_left_ -= share;
    return Player(role, casting_->type).with(kBroughtIn, share);
  }

  static std::optional<Value::List> payload_for(const RoleState& state, Part& part,
                                                const Edge& edge) {
    if (!edge.inspects_values) return part.payloads.any(signature_of(state, edge));
    const auto& slots = state.session().instance().slots();
    part.payloads.indices.clear();
    for (const Slot member : {state.address().slot, edge.peer}) {
      if (slots[member].index != 0) part.payloads.indices.emplace_back(slots[member].index);
    }
    return part.payloads.meeting(signature_of(state, edge), state.monitor(), edge);
  }

  /// A wrong label is always to be had. The other mistakes wait for their chance until the last.
  bool make_mistake(Role& role, Part& part, const std::vector<const Edge*>& moves, bool must) {
    if (part.moves_to_mistake != 0U && !must) return false;
    const RoleState& state = *role.troupe_state;
    Mistake kind = script_.options.mistake;
    if (kind == Mistake::any) kind = static_cast<Mistake>(1 + dice_.below(3));
    std::vector<const Edge*> due, undue, all;
    for (const Edge* const edge : moves) {
      if (edge->signature != kNone) due.push_back(edge);
    }
    for (const Edge& edge : state.monitor().machine().edges()) {
      const auto is_alike = [&](const Edge* other) {
        return other->peer == edge.peer && other->label == edge.label;
      };
      const bool is_send = edge.signature != kNone && !is_read(edge, state.address().slot);
      if (is_send && std::none_of(due.begin(), due.end(), is_alike)) undue.push_back(&edge);
      all.push_back(&edge);
    }
    const std::vector<const Edge*>* models = kind == Mistake::order ? &undue : &due;
    if (models->empty()) {
      if (!must && !is_late()) return false;
      kind = Mistake::label;
      models = &all;
    }
    if (models->empty()) return false;
    const Edge& model = *dice_.pick(*models);
    Value::List payload;
    if (kind != Mistake::label) payload = part.payloads.any(signature_of(state, model));
    if (kind == Mistake::payload) payload.emplace_back();
    part.moves_to_mistake.reset();
    ++script_.mistakes;
    role.send(state.session().name_of(model.peer),
              kind == Mistake::label ? "not-a-label" : label_of(state, model), payload);
    return true;
  }

  const std::shared_ptr<const StandInType> casting_;
  Script& script_;
  Dice dice_;
  std::uint64_t steps_left_;
  bool is_late_newcomer_ = false;
  std::map<const RoleState*, Part> parts_;
};

}  // namespace

std::unique_ptr<DynamicActor> make_stand_in(std::shared_ptr<const StandInType> casting) {
  return std::make_unique<StandIn>(std::move(casting));
}

}  // namespace troupe::detail
