#include <fmt/core.h>

#include <troupe/keys.hpp>

#include "commands.hpp"

namespace troupe::cli {

void add_keygen(CommandLine& program) {
  CommandLine& command =
      program.subcommand("keygen", "Makes a CURVE key pair for a broker or a node");
  const auto stem = std::make_shared<std::string>();
  command.option("NAME", *stem, "Writes NAME.key and NAME.pub; may start with a folder").required();
  command.action([stem] {
    write_key_files(*stem);
    fmt::print("wrote {0}.key (secret) and {0}.pub (public)\n", *stem);
    return 0;
  });
}

}  // namespace troupe::cli
