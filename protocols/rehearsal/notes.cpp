#include "rehearsal/notes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

namespace troupe::protocols {

std::string Notes::name(Who who) const {
  return layout_.name(who.slot) + (who.number == 0 ? "" : fmt::format("#{}", who.number));
}

std::string Notes::statement(const Edge& edge, Who from, Who to) const {
  const Outline& outline = layout_.protocol->outline;
  if (edge.kind == ActionKind::introduce)
    return fmt::format("{} introduces {}", name(from), name(to));
  if (edge.kind == ActionKind::call)
    return fmt::format("the call of {} to {}", name(from), outline.labels[edge.label]);
  return fmt::format("{} {} {} to {}", to_text(outline, edge.signature),
                     edge.kind == ActionKind::connect ? "connect" : "from", name(from), name(to));
}

std::string Notes::wait_of(const Scene::Player& player) const {
  const Monitor& monitor = ensemble_.monitor(player.monitor);
  const Edge& edge = *monitor.allowed().back();
  const Who peer{edge.peer,
                 ensemble_.has_introductions() ? monitor.incarnation(edge.peer, &edge) : 0};
  const std::string what = edge.signature == kNone
                               ? describe(layout_, edge)
                               : to_text(layout_.protocol->outline, edge.signature);
  return is_read(edge.kind, edge.peer, player.who.slot)
             ? fmt::format("waits for {} from {}", what, name(peer))
             : fmt::format("waits to send {} to {}", what, name(peer));
}

std::string Notes::advice() const {
  if (!ensemble_.has_introductions()) return {};
  return " (a role learns which incarnation is meant from a message that follows its introduction)";
}

Fault Notes::never_read(const Scene::Mail& mail, const Scene::Player* reader) const {
  const Letter& letter = ensemble_.letter(mail.letter);
  const std::string why = reader == nullptr                               ? "is never introduced"
                          : ensemble_.monitor(reader->monitor).finished() ? "has ended"
                                                                          : wait_of(*reader);
  return {letter.term->position,
          fmt::format("{} may never be read: {} {}{}", statement(*letter.edge, mail.from, mail.to),
                      name(mail.to), why, advice())};
}

Fault Notes::stuck(const Scene::Player& player) const {
  const Edge& edge = *ensemble_.monitor(player.monitor).allowed().back();
  return {
      ensemble_.automaton(player.who.slot).link_of(edge).term->position,
      fmt::format("{} may deadlock: here it {}{}", name(player.who), wait_of(player), advice())};
}

Fault Notes::misnumbered(Who introducer, const Edge& edge) const {
  return {ensemble_.automaton(introducer.slot).link_of(edge).term->position,
          fmt::format("{} cannot tell for which round it introduces {}{}", name(introducer),
                      layout_.name(edge.peer), advice())};
}

Fault Notes::mistaken(const Scene::Mail& mail, const Edge& read) const {
  const Letter& letter = ensemble_.letter(mail.letter);
  return {letter.term->position,
          fmt::format("{} may be taken for {} while a round is open; give them different labels",
                      statement(*letter.edge, mail.from, mail.to),
                      to_text(layout_.protocol->outline, read.signature))};
}

Fault Notes::mixed_up(const Scene::Mail& mail, const Belief& sent, const Belief& read) const {
  const Letter& letter = ensemble_.letter(mail.letter);
  return {letter.term->position,
          fmt::format("{} may mix up two incarnations: {} is at work for {}, and {} for {}{}",
                      statement(*letter.edge, mail.from, mail.to), name(mail.from),
                      name({sent.slot, sent.number}), name(mail.to), name({read.slot, read.number}),
                      advice())};
}

std::optional<Fault> Notes::disagreement(const Scene::Mail& mail,
                                         const std::vector<Claim>& accepted) const {
  const Letter& letter = ensemble_.letter(mail.letter);
  for (const Claim& sent : letter.claims) {
    const auto covers = [&](const Claim& claim) {
      return claim.shape.empty() || (claim.shape == sent.shape && claim.values == sent.values);
    };
    if (std::ranges::any_of(accepted, covers)) continue;
    const auto alike = std::ranges::find(accepted, sent.shape, &Claim::shape);
    if (alike == accepted.end()) {
      const Assertion& assertion = *accepted[0].assertion;
      return Fault(assertion.expression->position,
                   fmt::format("{0} cannot know that it must meet '{1}' here, and {2} would blame "
                               "it; send {0} a message that tells it which branch was taken",
                               name(mail.from), assertion.text, name(mail.to)));
    }
    const std::string& field = std::ranges::mismatch(sent.values, alike->values).in1->first;
    return Fault(
        alike->assertion->expression->position,
        fmt::format("{0} and {1} may mean different values by {2}, and {1} would then blame "
                    "{0}; use a value that one of them sent the other, or that one "
                    "statement sent to both, and in open rounds keep the rounds in order",
                    name(mail.from), name(mail.to), field));
  }
  return std::nullopt;
}

std::string Notes::run(const std::vector<Beat>& beats, const std::string& title) const {
  constexpr std::size_t kMostLines = 40;
  std::vector<std::string> lines;
  for (const Beat& beat : beats) {
    if (beat.edge == nullptr || is_read(beat.edge->kind, beat.edge->peer, beat.who.slot) ||
        beat.edge->kind == ActionKind::disconnect || beat.edge->kind == ActionKind::call_return) {
      continue;
    }
    const Position at = beat.term->position;
    lines.push_back(fmt::format(
        "    {}{}: {}",
        at.file == 0 ? "line " : text::printable(layout_.protocol->files[at.file]) + ":", at.line,
        statement(*beat.edge, beat.who, beat.peer)));
  }
  if (lines.empty()) return "  this happens from the start";
  if (const std::size_t count = lines.size(); count > kMostLines) {
    lines.erase(lines.begin(), lines.end() - kMostLines);
    lines.insert(lines.begin(), fmt::format("    ... {} more ...", count - kMostLines));
  }
  return "  " + title + ":\n" + text::join(lines, "\n");
}

}  // namespace troupe::protocols
