#include <fmt/core.h>

#include <set>
#include <troupe/detail/proof.hpp>
#include <troupe/detail/text.hpp>

#include "commands.hpp"
#include "protocol_options.hpp"

namespace troupe::cli {
namespace {

std::string listed(const std::vector<Parameters>& all) {
  std::vector<std::string> sets;
  for (const Parameters& sizes : all) {
    std::vector<std::string> values;
    for (const auto& [name, value] : sizes) values.push_back(fmt::format("{}={}", name, value));
    sets.push_back(text::join(values, " "));
  }
  return text::join(sets, ", ");
}

std::string explored_sizes(const protocols::Proof& proof) {
  const protocols::Coverage& coverage = proof.coverage;
  if (proof.parameters.empty() || coverage.explored.empty()) return {};
  std::string words = ", explored at " + listed(coverage.explored);
  if (coverage.unexplored.empty()) return words;
  return words + "; past the budget and not explored: " + listed(coverage.unexplored);
}

std::string sampled_sizes(const protocols::Proof& proof) {
  if (proof.coverage.sampled.empty()) return {};
  const std::string words = "; agreement is past the budget and only sampled";
  return proof.parameters.empty() ? words : words + " at " + listed(proof.coverage.sampled);
}

int report_on(const std::string& file, const LoadOptions& options, std::set<std::string>& unused) {
  const std::vector<protocols::Proof> proofs = protocols::check_file(file, options);
  if (proofs.empty())
    fmt::print("{}: valid, with no protocol that can run\n", text::printable(file));
  for (const protocols::Proof& proof : proofs) {
    for (const std::string& name : proof.parameters) unused.erase(name);
    fmt::print("{}: {} is valid{}\n", text::printable(file), proof.name,
               explored_sizes(proof) + sampled_sizes(proof));
  }
  return 0;
}

}  // namespace

void add_check(CommandLine& program) {
  struct Flags {
    std::vector<std::string> files;
    bool unfair = false;
    ProtocolOptions options;
  };
  const auto flags = std::make_shared<Flags>();
  CommandLine& command = program.subcommand("check", "Validates protocol files");
  command.option("FILE", flags->files, "The files to check").required();
  command.flag("--unfair", flags->unfair, "Let a role make the same choice for ever");
  flags->options.add_to(command);
  command.action([flags] {
    LoadOptions options = flags->options.load_options();
    options.warn = [](const std::string& warnings) { fmt::print(stderr, "{}\n", warnings); };
    options.unfair = flags->unfair;
    options.max_further_states = options.max_states;
    std::set<std::string> unused;
    for (const auto& entry : options.parameters) unused.insert(entry.first);
    int status = 0;
    for (const std::string& file : flags->files) {
      status |= with_diagnostics([&] { return report_on(file, options, unused); })();
    }
    if (status != 0) return status;
    for (const std::string& name : unused) {
      fmt::print(stderr, "troupe: warning: no protocol has the parameter {}\n",
                 text::printable(name));
    }
    return 0;
  });
}

}  // namespace troupe::cli
