#include "loading/program.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <troupe/detail/log.hpp>

#include "validation/inliner.hpp"

namespace troupe::protocols {
namespace {

using Places = std::map<const ast::ProtocolDeclaration*, std::size_t>;

// Protocols with errors get no entry, so that later rules add no errors that only follow from them.
Places inline_all(Program& program, Diagnostics& diagnostics) {
  Places places;
  std::size_t statements = 0;
  for (const Module& module : program.modules.modules) {
    for (const ast::ProtocolDeclaration& declaration : module.syntax.protocols) {
      if (declaration.is_broken || diagnostics.full()) continue;
      const std::size_t errors = diagnostics.error_count();
      GlobalProtocol protocol =
          Inliner(program.modules, diagnostics, statements).run(module, declaration);
      if (diagnostics.error_count() != errors || protocol.is_partial) continue;
      annotate(protocol, diagnostics);
      if (diagnostics.error_count() != errors) continue;
      places[&declaration] = program.entries.size();
      const bool is_offered =
          &module == &program.modules.modules.front() && !declaration.is_auxiliary;
      program.entries.push_back({std::move(protocol), is_offered, {}, {}, {}});
    }
  }
  return places;
}

void check_all(Program& program, const LoadOptions& options, Diagnostics& diagnostics,
               Diagnostics& risks) {
  const Places places = inline_all(program, diagnostics);
  // An `aux` protocol is only a fragment, unless a call with `new` runs it as a session.
  std::set<const ast::ProtocolDeclaration*> started;
  for (Program::Entry& entry : program.entries) {
    for (const ast::ProtocolDeclaration* callee : entry.protocol.callees) {
      started.insert(callee);
      if (const auto place = places.find(callee); place != places.end())
        entry.callees.push_back(place->second);
    }
  }
  for (Program::Entry& entry : program.entries) {
    const ast::ProtocolDeclaration* declaration = entry.protocol.declaration;
    if (diagnostics.full() || (declaration->is_auxiliary && !started.contains(declaration)))
      continue;
    entry.coverage = verify(entry.protocol, options, diagnostics, risks);
  }
  check_growth(program, options, risks);
}

// A program that asks for no warnings must still hear of these.
void warn_of(Diagnostics risks, const std::vector<ProtocolSource>& sources,
             const LoadOptions& options) {
  if (risks.error_count() == 0) return;
  risks.downgrade_errors("troupe check refuses this: ");
  const std::string report = risks.render(sources);
  if (options.warn) return options.warn(report);
  log::warn(report.substr(0, report.find('\n')));
}

}  // namespace

Program compile(Modules modules, const LoadOptions& options, Diagnostics& diagnostics,
                Risks policy) {
  Program program{std::move(modules), {}};
  Diagnostics tolerated;
  try {
    if (program.modules.complete)
      check_all(program, options, diagnostics, policy == Risks::warn ? tolerated : diagnostics);
  } catch (const Fault& fault) {
    diagnostics.error(fault);
  }
  const std::string report = diagnostics.render(program.modules.sources);
  if (diagnostics.error_count() != 0) throw ProtocolError(report);
  if (options.warn && !report.empty()) options.warn(report);
  warn_of(std::move(tolerated), program.modules.sources, options);
  for (std::size_t at = 0; at < program.entries.size(); ++at)
    program.entries[at].digest = digest_of(program, at);
  return program;
}

std::vector<std::size_t> with_callees(const Program& program,
                                      const std::vector<std::size_t>& entries) {
  std::vector<std::size_t> found;
  std::set<std::size_t> known;
  const auto add = [&](const std::vector<std::size_t>& more) {
    for (const std::size_t entry : more) {
      if (known.insert(entry).second) found.push_back(entry);
    }
  };
  add(entries);
  for (std::size_t at = 0; at < found.size(); ++at) add(program.entries[found[at]].callees);
  return found;
}

}  // namespace troupe::protocols
