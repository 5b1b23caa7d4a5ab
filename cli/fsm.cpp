#include <fmt/core.h>

#include <troupe/detail/drawing.hpp>

#include "commands.hpp"
#include "protocol_options.hpp"

namespace troupe::cli {

void add_fsm(CommandLine& program) {
  struct Flags {
    std::string file, protocol, role, format = "dot";
    ProtocolOptions options;
  };
  const auto flags = std::make_shared<Flags>();
  CommandLine& command = program.subcommand("fsm", "Prints a role's state machine");
  command.option("FILE", flags->file, "The protocol file").required();
  command.option("PROTOCOL", flags->protocol, "The protocol's name").required();
  command.option("ROLE", flags->role, "A role, or a member such as W[2]").required();
  command.option("--format", flags->format, "The form to print").one_of({"json", "dot", "mermaid"});
  flags->options.add_to(command);
  command.action(with_diagnostics([flags] {
    // A machine helps most in finding out why a protocol deadlocks, so that is no reason to refuse.
    LoadOptions options = flags->options.load_options();
    options.check_behaviour = false;
    const Protocol protocol = Protocol::load(flags->file, flags->protocol, options);
    const auto instance = protocol.instance(flags->options.parameters_of(protocol));
    const protocols::Machine& machine = instance->machine(slot_named(*instance, flags->role));
    fmt::print("{}", flags->format == "json"  ? draw_json(machine)
                     : flags->format == "dot" ? draw_dot(machine)
                                              : draw_mermaid(machine));
    return 0;
  }));
}

}  // namespace troupe::cli
