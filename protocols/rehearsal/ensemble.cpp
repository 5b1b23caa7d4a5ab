#include "rehearsal/ensemble.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <set>

namespace troupe::protocols {
namespace {

bool introduces_in_loop_or_par(const Term& term, bool is_inside) {
  using Kind = Term::Kind;
  if (is_inside && term.kind == Kind::introduce) return true;
  is_inside |= term.kind == Kind::loop || term.kind == Kind::parallel || term.has_variable();
  return std::ranges::any_of(
      term.body, [&](const Term& inner) { return introduces_in_loop_or_par(inner, is_inside); });
}

}  // namespace

Ensemble::Ensemble(const Layout& layout)
    : layout_(layout),
      statements_(layout.slots.size()),
      heeds_hearsay_(introduces_in_loop_or_par(layout.protocol->body, false)) {
  std::set<std::pair<Slot, const Term*>> introductions;
  for (Slot slot = 0; slot < layout.slots.size(); ++slot) {
    Diagnostics reported_earlier;
    const Part part = project(layout, slot, Purpose::monitor, reported_earlier);
    machines_.push_back(std::make_unique<Machine>(
        std::make_unique<Machine::Tables>(layout, build_automaton(part, Purpose::monitor))));
    may_disagree_ |= reviews_.emplace_back(automaton(slot)).may_disagree;
    for (const Edge& edge : automaton(slot).edges) {
      if (edge.kind != ActionKind::introduce) continue;
      if (introductions.emplace(edge.peer, automaton(slot).link_of(edge).term).second)
        heeds_hearsay_ |= ++statements_[edge.peer] > 1;
    }
  }
}

std::uint32_t Ensemble::add(Monitor monitor) {
  const MonitorView view(monitor);
  if (view.most_open_rounds() > kOpenRounds) return kNone;
  if (has_introductions()) monitor.turn_to(kSpine);
  const Slot self = monitor.machine().tables().automaton.self;
  const auto [known, is_new] =
      monitor_ids_.emplace(fmt::format("{} {}", self, view.fingerprint()), monitors_.size());
  if (is_new) monitors_.push_back(std::move(monitor));
  return known->second;
}

std::uint32_t Ensemble::add(Letter letter) {
  std::string key = fmt::format("{} {} {} {}", fmt::ptr(letter.edge), static_cast<int>(letter.kind),
                                fmt::join(letter.known, ","), letter.payload);
  for (const Claim& claim : letter.claims) {
    for (const auto& value : claim.values) key += value.second;
  }
  for (const Belief& belief : letter.beliefs)
    key += fmt::format(" {}:{}", belief.number, static_cast<int>(belief.ground));
  const auto [known, is_new] = letter_ids_.emplace(std::move(key), letters_.size());
  if (is_new) letters_.push_back(std::move(letter));
  return known->second;
}

std::uint32_t Ensemble::begin(Who who, std::span<const std::uint32_t> known) {
  const Origin birth{who.number, known};
  return add(Monitor(*machines_[who.slot], who.number != 0 ? &birth : nullptr));
}

Monitor Ensemble::turned(std::uint32_t monitor, RoundId round) const {
  Monitor copy = monitors_[monitor];
  if (has_introductions()) copy.turn_to(round);
  return copy;
}

Ensemble::StepKey Ensemble::key_of(std::uint32_t monitor, Match where, std::uint32_t number,
                                   std::uint32_t detail) const {
  return {monitor, monitors_[monitor].machine().tables().automaton.id_of(*where.edge), where.round,
          number, detail};
}

std::vector<Who> Ensemble::readers_of(const Monitor& monitor, const Edge& edge) const {
  std::vector<Who> readers;
  const bool calls = edge.kind == ActionKind::call;
  if (!calls && edge.signature == kNone) return readers;
  for (const Slot slot : calls ? layout_.calls[edge.call_site].players : std::vector{edge.peer}) {
    if (slot == kNone || (calls && slot == edge.peer)) continue;
    readers.push_back({slot, has_introductions() ? monitor.incarnation(slot, &edge) : 0});
  }
  return readers;
}

Ensemble::Outcome Ensemble::act(std::uint32_t monitor, Match where, std::uint32_t number,
                                bool is_marked) {
  const auto [known, is_new] = outcomes_.try_emplace(key_of(monitor, where, number, is_marked));
  if (!is_new) return known->second;
  const Edge& edge = *where.edge;
  Monitor next = turned(monitor, where.round);
  const MonitorView view(next);
  Letter letter;
  letter.edge = &edge;
  letter.term = next.machine().tables().automaton.link_of(edge).term;
  letter.kind = edge.kind == ActionKind::call ? ActionKind::call : ActionKind::receive;
  letter.readers = readers_of(next, edge);
  if (may_disagree_) {
    letter.payload = view.payload(edge, is_marked);
    letter.claims = view.claims(edge);
  }
  const auto is_introduced = [&](Who who) { return layout_.slots[who.slot].introducer != kNone; };
  if (is_introduced({next.machine().tables().automaton.self}) ||
      std::ranges::any_of(letter.readers, is_introduced)) {
    letter.beliefs = view.beliefs(edge, view.round_of(edge));
  }
  if (has_introductions()) {
    const Origin newcomer{number};
    next.meet(edge, edge.kind == ActionKind::introduce ? &newcomer : nullptr);
    next.stamp(edge, letter.known);
  }
  next.advance(edge, letter.payload);
  return known->second = {add(std::move(next)), add(std::move(letter))};
}

Ensemble::Outcome Ensemble::read(std::uint32_t monitor, Match where, const Scene::Mail& mail) {
  const auto [known, is_new] =
      outcomes_.try_emplace(key_of(monitor, where, mail.from.number, mail.letter));
  if (!is_new) return known->second;
  Monitor next = turned(monitor, where.round);
  const Origin origin{mail.from.number, letters_[mail.letter].known};
  if (has_introductions()) next.meet(*where.edge, &origin);
  next.advance(*where.edge, letters_[mail.letter].payload);
  return known->second = {add(std::move(next)), kNone};
}

std::uint32_t Ensemble::return_of(std::uint32_t call) {
  Letter notice = letters_[call];
  notice.kind = ActionKind::call_return;
  return add(std::move(notice));
}

std::vector<Claim> Ensemble::claims(std::uint32_t monitor, Match where) const {
  if (where.round == kSpine) return MonitorView(monitors_[monitor]).claims(*where.edge);
  const Monitor copy = turned(monitor, where.round);
  return MonitorView(copy).claims(*where.edge);
}

}  // namespace troupe::protocols
