#include <fmt/core.h>

#include <filesystem>
#include <troupe/detail/generate.hpp>
#include <troupe/detail/save_file.hpp>

#include "commands.hpp"
#include "protocol_options.hpp"

namespace troupe::cli {
namespace {

struct GenFlags {
  std::string file, folder, cpp_namespace, depfile;
  ProtocolOptions options;
};

std::string make_word(const std::string& path) {
  std::string word;
  for (const char letter : std::filesystem::absolute(path).lexically_normal().string()) {
    if (letter == ' ' || letter == '#') word += '\\';
    if (letter == '$') word += '$';
    word += letter;
  }
  return word;
}

int generate(const GenFlags& flags) {
  LoadOptions options = flags.options.load_options();
  options.warn = [](const std::string& warnings) { fmt::print(stderr, "{}\n", warnings); };
  const std::vector<Protocol> all = Protocol::load_all(flags.file, options);
  const std::string header =
      std::filesystem::path(flags.folder) / std::filesystem::path(flags.file).stem() += ".hpp";
  save_file(header, protocols::generate_header(all, flags.cpp_namespace));
  if (flags.depfile.empty()) return 0;

  std::string rule = make_word(header) + ':';
  if (all.empty()) {
    rule += ' ' + make_word(flags.file);
  } else {
    for (const ProtocolSource& source : all[0].sources()) rule += ' ' + make_word(source.path);
  }
  save_file(flags.depfile, rule + '\n');
  return 0;
}

}  // namespace

void add_gen(CommandLine& program) {
  const auto flags = std::make_shared<GenFlags>();
  CommandLine& command = program.subcommand("gen", "Checks a protocol file and writes its header");
  command.option("FILE", flags->file, "The protocol file").required();
  command.option("-o,--output", flags->folder, "The folder for FILE's C++ header").required();
  command.option("--namespace", flags->cpp_namespace, "The C++ namespace to put it all in");
  command.option("--depfile", flags->depfile, "Where to list the files read, as a Make rule");
  flags->options.add_to(command);
  command.action(with_diagnostics([flags] { return generate(*flags); }));
}

}  // namespace troupe::cli
