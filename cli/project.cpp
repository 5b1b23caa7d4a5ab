#include <fmt/core.h>

#include <troupe/detail/save_file.hpp>
#include <troupe/detail/text.hpp>

#include "commands.hpp"
#include "protocol_options.hpp"

namespace troupe::cli {

void add_project(CommandLine& program) {
  struct Flags {
    std::string file, protocol, role, folder;
    ProtocolOptions options;
  };
  const auto flags = std::make_shared<Flags>();
  CommandLine& command = program.subcommand("project", "Writes the local protocol of each role");
  command.option("FILE", flags->file, "The protocol file").required();
  command.option("PROTOCOL", flags->protocol, "The protocol's name").required();
  command.option("ROLE", flags->role, "One role or group (default: all)");
  command.option("-o,--output", flags->folder, "The folder for the files (default: print them)");
  flags->options.add_to(command);
  command.action(with_diagnostics([flags] {
    LoadOptions options = flags->options.load_options();
    options.warn = [](const std::string& warnings) { fmt::print(stderr, "{}\n", warnings); };
    const Protocol protocol = Protocol::load(flags->file, flags->protocol, options);
    std::vector<std::string> roles;
    // All the members of a group share one local protocol.
    if (!flags->role.empty()) roles.push_back(flags->role.substr(0, flags->role.find('[')));
    for (const protocols::RoleInfo& role : protocol.outline().roles) {
      if (flags->role.empty() && role.has_machine) roles.push_back(role.name);
    }
    for (const std::string& role : roles) {
      const std::string local = protocol.projection(role);
      if (flags->folder.empty()) {
        fmt::print("{}{}", &role == roles.data() ? "" : "\n", local);
        continue;
      }
      const std::string& name = protocol.outline().roles[protocol.outline().find_role(role)].name;
      const std::string path = fmt::format("{}/{}_{}.scr", flags->folder, protocol.name(), name);
      save_file(path, local);
      fmt::print("{}\n", text::printable(path));
    }
    return 0;
  }));
}

}  // namespace troupe::cli
