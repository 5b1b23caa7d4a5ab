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

Declarations find_growing(const Program& program) {
  Declarations growing;
  std::map<const ast::ProtocolDeclaration*, std::vector<const GlobalProtocol*>> callers;
  std::vector<const GlobalProtocol*> open;
  for (const Program::Entry& entry : program.entries) {
    if (entry.protocol.callees.empty() || entry.protocol.is_projected()) continue;
    growing.insert(entry.protocol.declaration);
    open.push_back(&entry.protocol);
    for (const auto* callee : entry.protocol.callees) callers[callee].push_back(&entry.protocol);
  }
  while (!open.empty()) {
    const GlobalProtocol& protocol = *open.back();
    open.pop_back();
    if (!growing.contains(protocol.declaration) ||
        !ways_through(protocol.body, protocol, growing).exist()) {
      continue;
    }
    growing.erase(protocol.declaration);
    const std::vector<const GlobalProtocol*>& affected = callers[protocol.declaration];
    open.insert(open.end(), affected.begin(), affected.end());
  }
  return growing;
}

}  // namespace

void check_growth(const Program& program, Diagnostics& diagnostics) {
  const Declarations growing = find_growing(program);
  for (std::size_t at = 0; at < program.entries.size() && !diagnostics.full(); ++at) {
    const Program::Entry& entry = program.entries[at];
    const GlobalProtocol& protocol = entry.protocol;
    // Where a callee has errors, those come first.
    if (!growing.contains(protocol.declaration) || entry.callees.size() != protocol.callees.size())
      continue;
    // One that only calls into a circle is not at fault itself.
    const Term* call = find_call(protocol.body, [&](CallId id) {
      if (!growing.contains(protocol.callees[id])) return false;
      const std::vector<std::size_t> started = with_callees(program, {entry.callees[id]});
      return std::find(started.begin(), started.end(), at) != started.end();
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
