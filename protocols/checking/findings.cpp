#include "checking/findings.hpp"

#include <set>

namespace troupe::protocols {
namespace {

bool is_unreadable(const Model& model, Facts facts, Fact fact) {
  const Model::Message& message = model.message(fact);
  const Model::Player& player = model.player(message.receiver);
  bool is_awaited = false;
  for (const Fact token : model.tokens(facts, message.receiver)) {
    for (const Model::Step& step : model.steps_of(token)) {
      if (step.message == fact) return false;
      const bool counts = player.lookahead || &step == model.steps_of(token).data();
      is_awaited |=
          counts && step.edge->kind == ActionKind::receive && step.edge->peer == message.sender;
    }
  }
  if (!is_awaited || !player.lookahead) return is_awaited;
  // The message may be for a later incarnation.
  return !player.is_introduced &&
         !player.lookahead->can_reach(
             ActionKind::receive, message.sender, message.label, [&](StateId id) {
               return std::binary_search(facts.begin(), facts.end(), player.first_token + id);
             });
}

// A gather has a token and a message for each member, and to try each with each would be slow.
std::vector<Fact> readable_among_many(const Model& model, Facts facts) {
  constexpr std::size_t kMany = 8;
  std::vector<Fact> readable;
  if (model.messages(facts).size() < kMany) return readable;
  for (const Fact token : model.tokens(facts)) {
    for (const Model::Step& step : model.steps_of(token)) {
      if (step.edge->kind == ActionKind::receive) readable.push_back(step.message);
    }
  }
  std::sort(readable.begin(), readable.end());
  return readable;
}

/// The peers of which one must act before the role can, or none if it need not wait.
std::vector<Slot> awaited_peers(const Model& model, Facts facts, Slot slot) {
  const Facts tokens = model.tokens(facts, slot);
  if (tokens.empty() || model.player(slot).automaton.has_branches() ||
      model.is_at_rest(facts, tokens[0]))
    return {};
  const std::span<const Model::Step> steps = model.steps_of(tokens[0]);
  const ActionKind kind = steps[0].edge->kind;
  if (kind != ActionKind::receive && kind != ActionKind::connect && kind != ActionKind::accept)
    return {};
  std::vector<Slot> peers;
  for (const Model::Step& step : steps) {
    if (step.edge->kind != kind) return {};
    if (kind == ActionKind::connect || peers.empty()) peers.push_back(step.edge->peer);
    if (kind == ActionKind::receive) continue;
    for (const Fact other : model.tokens(facts, step.edge->peer)) {
      for (const Model::Step& partner : model.steps_of(other)) {
        if (partner.edge->kind ==
                (kind == ActionKind::connect ? ActionKind::accept : ActionKind::connect) &&
            partner.edge->peer == slot && partner.edge->signature == step.edge->signature) {
          return {};
        }
      }
    }
  }
  if (kind == ActionKind::receive && model.buffered(facts, steps[0]) != kNone) return {};
  return peers;
}

}  // namespace

std::optional<Finding> find_lost_message(const Model& model, Facts facts) {
  const std::vector<Fact> readable = readable_among_many(model, facts);
  for (const Fact fact : model.messages(facts)) {
    const Model::Message& message = model.message(fact);
    if (!model.player(message.receiver).is_introduced &&
        model.tokens(facts, message.receiver).empty()) {
      return Finding{Finding::Kind::receiver_ended, fact};
    }
    if (!model.is_connected(facts, message.side))
      return Finding{Finding::Kind::receiver_disconnected, fact};
    if (!std::binary_search(readable.begin(), readable.end(), fact) &&
        is_unreadable(model, facts, fact))
      return Finding{Finding::Kind::wrong_message, fact};
  }
  return std::nullopt;
}

bool has_torn_role(const Model& model, Facts facts) {
  const Facts tokens = model.tokens(facts);
  return std::any_of(tokens.begin(), tokens.end(), [&](Fact token) {
    return model.state(token).awaited.size() > 1 &&
           !model.player(model.owner(token)).automaton.has_branches();
  });
}

std::optional<Finding> find_waiting_circle(const Model& model, Facts facts) {
  for (const Fact token : model.tokens(facts)) {
    std::vector<Slot> circle = {model.owner(token)};
    std::size_t waiting = 0;
    for (; waiting < circle.size(); ++waiting) {
      const std::vector<Slot> peers = awaited_peers(model, facts, circle[waiting]);
      if (peers.empty()) break;
      for (const Slot peer : peers) {
        if (std::find(circle.begin(), circle.end(), peer) == circle.end()) circle.push_back(peer);
      }
    }
    if (waiting == circle.size())
      return Finding{Finding::Kind::waiting_circle, model.tokens(facts, circle.back())[0]};
  }
  return std::nullopt;
}

std::optional<Finding> find_neglect(const Model& model, Facts facts,
                                    const std::vector<StepId>& taken) {
  std::optional<Finding> idle;
  for (const Fact token : model.tokens(facts)) {
    const std::span<const Model::Step> steps = model.steps_of(token);
    if (steps.empty() || model.is_at_rest(facts, token)) continue;
    const StepId first = model.id_of(steps[0]);
    if (!Model::within(taken, first, first + static_cast<StepId>(steps.size())).empty()) continue;
    // A role that waits to read is nearer to the cause than one that waits for room to send.
    if (!idle || (model.state(token).awaits && !model.state(idle->subject).awaits)) {
      idle = Finding{taken.empty() ? Finding::Kind::deadlock : Finding::Kind::starved, token};
    }
  }
  if (idle && model.state(idle->subject).awaits) return idle;
  std::set<Fact> read;
  for (const StepId step : taken) read.insert(model.steps()[step].message);
  for (const Fact message : model.messages(facts)) {
    if (!read.contains(message)) return Finding{Finding::Kind::never_read, message};
  }
  return idle;
}

}  // namespace troupe::protocols
