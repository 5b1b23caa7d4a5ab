#include <fmt/core.h>

#include <set>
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

std::string explored_sizes(const Protocol& protocol) {
  if (protocol.outline().parameters.empty() || protocol.explored().empty()) return {};
  std::string words = ", explored at " + listed(protocol.explored());
  if (protocol.unexplored().empty()) return words;
  return words + "; past the budget and not explored: " + listed(protocol.unexplored());
}

std::string sampled_sizes(const Protocol& protocol) {
  if (protocol.sampled().empty()) return {};
  const std::string words = "; agreement is past the budget and only sampled";
  return protocol.outline().parameters.empty() ? words
                                               : words + " at " + listed(protocol.sampled());
}

int check_file(const std::string& file, const LoadOptions& options, std::set<std::string>& unused) {
  const std::vector<Protocol> protocols = Protocol::load_all(file, options);
  if (protocols.empty())
    fmt::print("{}: valid, with no protocol that can run\n", text::printable(file));
  for (const Protocol& protocol : protocols) {
    for (const std::string& name : protocol.outline().parameters) unused.erase(name);
    fmt::print("{}: {} is valid{}\n", text::printable(file), protocol.name(),
               explored_sizes(protocol) + sampled_sizes(protocol));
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
      status |= with_diagnostics([&] { return check_file(file, options, unused); })();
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
