#include <fmt/core.h>

#include <filesystem>
#include <troupe/detail/save_file.hpp>
#include <troupe/detail/text.hpp>

#include "commands.hpp"
#include "sharing/fetch.hpp"

namespace troupe::cli {
namespace {

struct FetchArguments {
  FetchOptions options;
  std::string name, digest, folder;
};

// The server chose the names, so a file of the user's is never written over.
void write_sources(const Protocol& protocol, const std::filesystem::path& folder) {
  for (const auto& [path, content] : protocol.sources()) {
    const std::filesystem::path file = folder / path;
    if (std::filesystem::exists(file) && text::read_file(file, SIZE_MAX / 2) != content) {
      throw Error(
          fmt::format("{} exists and differs; move it, or name another folder", file.native()));
    }
  }
  for (const auto& [path, content] : protocol.sources()) {
    const std::filesystem::path file = folder / path;
    if (!std::filesystem::exists(file)) save_file(file, content);
    fmt::print("{}\n", text::printable(file.native()));
  }
}

void add_fetch_command(CommandLine& command) {
  const auto arguments = std::make_shared<FetchArguments>();
  command.option("NAME", arguments->name, "The protocol").required();
  command.option("DIGEST", arguments->digest, "Its version, as list prints it").required();
  command.option("-o,--output", arguments->folder,
                 "Write its file and imports into this folder, in place of printing its file");
  command.option("--protocol-cache", arguments->options.cache_folder, "The cache's folder")
      .setting();
  command.option("--wait", arguments->options.timeout, "How long to wait for a server that has it");
  add_bus_flags(command, arguments->options.bus);
  command.action([arguments] {
    const Protocol protocol =
        fetch_protocol(arguments->name, arguments->digest, arguments->options);
    if (arguments->folder.empty()) fmt::print("{}", protocol.sources().front().text);
    if (!arguments->folder.empty()) write_sources(protocol, arguments->folder);
    return 0;
  });
}

void add_list_command(CommandLine& command) {
  const auto options = std::make_shared<FetchOptions>();
  options->timeout = std::chrono::seconds(1);
  command.option("--wait", options->timeout, "How long servers have to answer");
  add_bus_flags(command, options->bus);
  command.action([options] {
    const auto served = detail::list_served_protocols(options->bus, options->timeout);
    for (const auto& [name, digest] : served)
      fmt::print("{}\n", text::printable(name + ' ' + digest));
    if (served.empty())
      throw Error("no server answered; start a troupe-node with --serve-protocols");
    return 0;
  });
}

}  // namespace

void add_protocols(CommandLine& program) {
  CommandLine& command =
      program.subcommand("protocols", "Lists and fetches the protocols on a bus");
  add_list_command(command.subcommand("list", "Prints the name and digest of each one served"));
  add_fetch_command(command.subcommand("fetch", "Fetches one, verifies it and caches it"));
}

}  // namespace troupe::cli
