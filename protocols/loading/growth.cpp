#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "loading/program.hpp"

namespace troupe::protocols {
namespace {

using Declarations = std::set<const ast::ProtocolDeclaration*>;

/// Where control can get from a term without starting a child session that grows for ever.
struct Ways {
  bool falls_through = false;
  /// Into a loop that has no exit, and so needs none.
  bool stays = false;
  std::set<LoopId> continues;

  [[nodiscard]] bool exist() const { return falls_through || stays || !continues.empty(); }
  void add_jumps(const Ways& other) {
    stays |= other.stays;
    continues.insert(other.continues.begin(), other.continues.end());
  }
};

Ways ways_through(const Term& term, const GlobalProtocol& protocol, const Declarations& growing) {
  using Kind = Term::Kind;
  if (term.kind == Kind::call) return {!growing.contains(protocol.callees[term.id]), false, {}};
  if (term.kind == Kind::repeat) return {false, false, {term.id}};
  const bool chooses = term.kind == Kind::choice;
  Ways ways{!chooses || term.body.empty(), false, {}};
  for (const Term& inner : term.body) {
    const Ways found = ways_through(inner, protocol, growing);
    if (term.kind == Kind::parallel && !found.exist()) return {};
    ways.add_jumps(found);
    ways.falls_through = chooses ? ways.falls_through || found.falls_through
                                 : ways.falls_through && found.falls_through;
    if (!chooses && term.kind != Kind::parallel && !ways.falls_through) break;
  }
  // A loop that can be left is left, so going round is a way only where there is no other.
  if (term.kind == Kind::loop && ways.continues.erase(term.id) != 0)
    ways.stays |= !term.falls_through && term.escapes.empty();
  return ways;
}

template <class Test>
const Term* find_call(const Term& term, const Test& test) {
  if (term.kind == Term::Kind::call && test(term.id)) return &term;
  for (const Term& inner : term.body) {
    if (const Term* found = find_call(inner, test)) return found;
  }
  return nullptr;
}

bool leads_back(const Program& program, std::size_t caller, CallId call) {
  const std::vector<std::size_t> started =
      with_callees(program, {program.entries[caller].callees[call]});
  return std::ranges::count(started, caller) != 0;
}

// Where a callee has errors, those come first.
bool has_all_callees(const Program::Entry& entry) {
  return entry.callees.size() == entry.protocol.callees.size();
}

void mark_branches(Term& term, const GlobalProtocol& protocol, const Declarations& avoided) {
  for (Term& inner : term.body) {
    inner.recurses = term.recurses || (term.kind == Term::Kind::choice &&
                                       !ways_through(inner, protocol, avoided).exist());
    mark_branches(inner, protocol, avoided);
  }
}

// Its unmarked branches call only protocols that were found to end before it was, so they end too.
void mark_recursion(Program& program, std::size_t at, const Declarations& undecided) {
  GlobalProtocol& protocol = program.entries[at].protocol;
  if (!has_all_callees(program.entries[at])) return;
  Declarations avoided;
  for (CallId call = 0; call < protocol.callees.size(); ++call) {
    const auto* const callee = protocol.callees[call];
    if (undecided.contains(callee) && !avoided.contains(callee) && leads_back(program, at, call))
      avoided.insert(callee);
  }
  if (!avoided.empty()) mark_branches(protocol.body, protocol, avoided);
}

Declarations find_growing(Program& program) {
  Declarations growing;
  std::map<const ast::ProtocolDeclaration*, std::vector<std::size_t>> callers;
  std::vector<std::size_t> open;
  for (std::size_t at = 0; at < program.entries.size(); ++at) {
    const GlobalProtocol& protocol = program.entries[at].protocol;
    if (protocol.callees.empty()) continue;
    growing.insert(protocol.declaration);
    open.push_back(at);
    for (const auto* callee : protocol.callees) callers[callee].push_back(at);
  }
  while (!open.empty()) {
    const std::size_t at = open.back();
    const GlobalProtocol& protocol = program.entries[at].protocol;
    open.pop_back();
    if (!growing.contains(protocol.declaration) ||
        !ways_through(protocol.body, protocol, growing).exist()) {
      continue;
    }
    mark_recursion(program, at, growing);
    growing.erase(protocol.declaration);
    const std::vector<std::size_t>& affected = callers[protocol.declaration];
    open.insert(open.end(), affected.begin(), affected.end());
  }
  return growing;
}

}  // namespace

void check_growth(Program& program, const LoadOptions& options, Diagnostics& diagnostics) {
  const Declarations growing = find_growing(program);
  if (!options.check_behaviour) return;
  for (std::size_t at = 0; at < program.entries.size() && !diagnostics.full(); ++at) {
    const Program::Entry& entry = program.entries[at];
    const GlobalProtocol& protocol = entry.protocol;
    if (!growing.contains(protocol.declaration) || protocol.is_projected() ||
        !has_all_callees(entry))
      continue;
    // One that only calls into a circle is not at fault itself.
    const Term* call = find_call(protocol.body, [&](CallId id) {
      return growing.contains(protocol.callees[id]) && leads_back(program, at, id);
    });
    if (call == nullptr) continue;
    const ast::ProtocolDeclaration* callee = protocol.callees[call->id];
    diagnostics.error(
        call->position,
        fmt::format("{} recurses on every path{}, so its child sessions grow without end; give it "
                    "a branch without this call",
                    protocol.name(),
                    callee == protocol.declaration ? "" : ", here through " + callee->name.text));
  }
}

}  // namespace troupe::protocols
