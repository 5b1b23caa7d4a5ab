#include <troupe/detail/proof.hpp>

#include "loading/program.hpp"

namespace troupe::protocols {
namespace {

std::vector<Proof> proofs_of(Modules modules, const LoadOptions& options,
                             Diagnostics& diagnostics) {
  const Program program = compile(std::move(modules), options, diagnostics, Risks::refuse);
  std::vector<Proof> proofs;
  for (const Program::Entry& entry : program.entries) {
    if (entry.is_offered)
      proofs.push_back({entry.protocol.name(), entry.protocol.outline.parameters, entry.coverage});
  }
  return proofs;
}

}  // namespace

std::vector<Proof> check_file(const std::string& path, const LoadOptions& options) {
  Diagnostics diagnostics;
  return proofs_of(read_modules(path, options.import_path, diagnostics, options.dialect), options,
                   diagnostics);
}

std::vector<Proof> check_sources(const std::vector<ProtocolSource>& sources,
                                 const LoadOptions& options) {
  Diagnostics diagnostics;
  return proofs_of(parse_modules(sources, diagnostics, options.dialect), options, diagnostics);
}

}  // namespace troupe::protocols
