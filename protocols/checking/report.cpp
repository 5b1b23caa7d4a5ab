#include <fmt/core.h>

#include <troupe/detail/text.hpp>

#include "checking/findings.hpp"

namespace troupe::protocols {
namespace {

constexpr std::size_t kRunLines = 40, kListedItems = 6;

void add_once(std::vector<std::string>& items, std::string item) {
  if (items.size() > kListedItems || std::find(items.begin(), items.end(), item) != items.end())
    return;
  items.push_back(items.size() == kListedItems ? "..." : std::move(item));
}

class Teller {
 public:
  Teller(const Model& model, Facts facts) : model_(model), layout_(model.layout()), facts_(facts) {}

  [[nodiscard]] std::string message_of(const Model::Step& step) const {
    const Outline& outline = layout_.protocol->outline;
    const Term& term = *step.link->term;
    if (term.kind != Term::Kind::call) return to_text(outline, step.edge->signature);
    return "word of the call to " + outline.labels[outline.calls[term.id].label];
  }

  /// `m() from A to B`.
  [[nodiscard]] std::string statement(const Model::Step& step) const {
    const std::string& self = layout_.name(step.slot);
    const std::string& peer = layout_.name(step.edge->peer);
    switch (step.edge->kind) {
      case ActionKind::send:
        return fmt::format("{} from {} to {}", message_of(step), self, peer);
      case ActionKind::connect:
        return fmt::format("{} connect {} to {}", message_of(step), self, peer);
      case ActionKind::disconnect:
        return fmt::format("{} disconnects from {}", self, peer);
      case ActionKind::introduce:
        return fmt::format("{} introduces {}", self, peer);
      case ActionKind::call:
        return fmt::format("{} calls {}", self, layout_.protocol->outline.labels[step.edge->label]);
      default:
        return {};
    }
  }

  /// `for m() from A or n() from A`.
  [[nodiscard]] std::string wait_of(Fact token) const {
    std::vector<std::string> waits;
    for (const Model::Step& step : model_.steps_of(token)) {
      const std::string& peer = layout_.name(step.edge->peer);
      const char* const state =
          model_.tokens(facts_, step.edge->peer).empty() ? " (which has ended)" : "";
      const ActionKind kind = step.edge->kind;
      add_once(waits, kind == ActionKind::receive
                          ? fmt::format("for {} from {}{}", message_of(step), peer, state)
                      : kind == ActionKind::accept ? fmt::format("for {}{} to connect", peer, state)
                      : kind == ActionKind::connect ? fmt::format("to connect to {}{}", peer, state)
                      : kind == ActionKind::send
                          ? fmt::format("to send {} to {}{}", message_of(step), peer, state)
                      : kind == ActionKind::introduce ? fmt::format("for the last {} to end", peer)
                                                      : "to go on");
    }
    return text::join(waits, " or ");
  }

  [[nodiscard]] std::string line_of(const Model::Step& step) const {
    const Position position = step.link->term->position;
    if (position.file == 0) return fmt::format("line {}", position.line);
    return fmt::format("{}:{}", text::printable(layout_.protocol->files[position.file]),
                       position.line);
  }

  // A read is shown only where the receiver has to guess which statement the message is.
  [[nodiscard]] std::string guess(const Model::Step& step) const {
    const Fact token = model_.player(step.slot).first_token + step.link->source;
    for (const Model::Step& other : model_.steps_of(token)) {
      if (&other == &step || other.edge->kind != step.edge->kind ||
          other.edge->peer != step.edge->peer || other.edge->signature != step.edge->signature) {
        continue;
      }
      return fmt::format("{} cannot tell the branches apart, and takes {} for this one",
                         layout_.name(step.slot), message_of(step));
    }
    return {};
  }

  [[nodiscard]] std::string run_text(const std::vector<Move>& run) const {
    std::vector<std::string> lines;
    for (const Move& move : run) {
      for (const StepId id : {move.step, move.partner}) {
        if (id == kNone) continue;
        const Model::Step& step = model_.steps()[id];
        const bool reads =
            step.edge->kind == ActionKind::receive || step.edge->kind == ActionKind::accept;
        const std::string what = reads ? guess(step) : statement(step);
        if (!what.empty()) lines.push_back(fmt::format("    {}: {}", line_of(step), what));
      }
    }
    if (lines.empty()) return "  this happens from the start";
    if (const std::size_t count = lines.size(); count > kRunLines) {
      lines.erase(lines.begin() + kRunLines / 4, lines.end() - 3 * kRunLines / 4);
      lines.insert(lines.begin() + kRunLines / 4,
                   fmt::format("    ... {} more ...", count - kRunLines));
    }
    return "  the shortest run found:\n" + text::join(lines, "\n");
  }

  [[nodiscard]] std::string cycle_text(const std::vector<StepId>& cycle) const {
    std::vector<std::string> lines;
    for (const StepId id : cycle) {
      const Model::Step& step = model_.steps()[id];
      if (const std::string what = statement(step); !what.empty())
        add_once(lines, fmt::format("{}: {}", line_of(step), what));
    }
    return lines.empty() ? "" : "\n  and then for ever only:\n    " + text::join(lines, "\n    ");
  }

  [[nodiscard]] std::string waits_text() const {
    std::vector<std::string> lines;
    for (const Fact token : model_.tokens(facts_)) {
      if (model_.steps_of(token).empty() || model_.is_at_rest(facts_, token)) continue;
      add_once(lines, fmt::format("{}: {} waits {}", line_of(model_.steps_of(token)[0]),
                                  layout_.name(model_.owner(token)), wait_of(token)));
    }
    return lines.size() < 2 ? "" : "\n  and then:\n    " + text::join(lines, "\n    ");
  }

  [[nodiscard]] std::string why_unread(const Finding& finding) const {
    const Model::Message& message = model_.message(finding.subject);
    const std::string& receiver = layout_.name(message.receiver);
    if (finding.kind == Finding::Kind::receiver_disconnected) return receiver + " has disconnected";
    std::vector<std::string> waits;
    for (const Fact token : model_.tokens(facts_, message.receiver)) {
      const std::vector<Slot>& awaited = model_.state(token).awaited;
      if (std::find(awaited.begin(), awaited.end(), message.sender) == awaited.end()) continue;
      add_once(waits, fmt::format("at {} {}", line_of(model_.steps_of(token)[0]), wait_of(token)));
    }
    if (!waits.empty()) return fmt::format("{} waits {}", receiver, text::join(waits, " and "));
    return receiver +
           (model_.tokens(facts_, message.receiver).empty() ? " has ended" : " never turns to it");
  }

 private:
  const Model& model_;
  const Layout& layout_;
  Facts facts_;
};

}  // namespace

void report(const Model& model, const Finding& finding, Facts facts, const std::vector<Move>& run,
            const std::vector<StepId>& cycle, Diagnostics& diagnostics) {
  const Teller teller(model, facts);
  std::string details = teller.run_text(run) + teller.cycle_text(cycle);
  const char* const premise = model.is_unfair() ? "if a role makes the same choice for ever, " : "";
  if (finding.kind <= Finding::Kind::never_read) {
    const auto sent = std::find_if(run.rbegin(), run.rend(), [&](Move move) {
      return model.steps()[move.step].message == finding.subject;
    });
    const Model::Step& step = model.steps()[sent->step];
    return diagnostics.error(step.link->term->position,
                             fmt::format("{}{} may never be read: {}", premise,
                                         teller.statement(step), teller.why_unread(finding)),
                             details);
  }
  const std::string& name = model.layout().name(model.owner(finding.subject));
  const bool starves = finding.kind == Finding::Kind::starved;
  if (!starves) details += teller.waits_text();
  diagnostics.error(model.steps_of(finding.subject)[0].link->term->position,
                    fmt::format("{}{} may {}: it waits here {}", premise, name,
                                starves ? "starve" : "deadlock", teller.wait_of(finding.subject)),
                    details);
}

}  // namespace troupe::protocols
