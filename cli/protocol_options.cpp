#include "protocol_options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <troupe/detail/text.hpp>

namespace troupe::cli {

void ProtocolOptions::add_to(CommandLine& command) {
  command.option("-I,--import-path", import_path_, "A folder in which to look for imports");
  command.option("-D,--define", definitions_, "A parameter's value, as NAME=VALUE");
  command.option("--dialect", dialect_, "How to read the file (default: by its name)")
      .one_of({"nuscr"});
  command.option("--max-states", max_states_, "The states that a check may explore")
      .between(1, 100'000'000);
}

LoadOptions ProtocolOptions::load_options() const {
  LoadOptions options;
  options.import_path = import_path_;
  options.max_states = max_states_;
  if (!dialect_.empty()) options.dialect = Dialect::nuscr;
  for (const std::string& definition : definitions_) {
    const std::size_t sign = definition.find('=');
    const char* const end = definition.data() + definition.size();
    std::int64_t value = 0;
    const auto [stop, fault] = std::from_chars(definition.data() + (sign + 1), end, value);
    if (sign == 0 || sign == std::string::npos || fault != std::errc() || stop != end) {
      throw UsageError(
          fmt::format("-D takes a name and a whole number, as in N=4, not '{}'", definition));
    }
    options.parameters[definition.substr(0, sign)] = value;
  }
  return options;
}

Parameters ProtocolOptions::parameters_of(const Protocol& protocol) const {
  const Parameters given = load_options().parameters;
  Parameters own;
  for (const std::string& name : protocol.outline().parameters) {
    const auto value = given.find(name);
    if (value == given.end()) {
      throw UsageError(fmt::format("{0} has the parameter {1}, so give its value, as in -D {1}=4",
                                   protocol.name(), name));
    }
    own.insert(*value);
  }
  return own;
}

protocols::Slot slot_named(const protocols::Instance& instance, const std::string& name) {
  if (const protocols::Slot slot = instance.find_slot(name); slot != protocols::kNone) return slot;
  std::vector<std::string> names;
  for (protocols::RoleId role = 0; role < instance.outline().roles.size(); ++role) {
    const protocols::Slot first = instance.first_slot(role);
    names.push_back(instance.slots()[first].name);
    if (const std::uint32_t count = instance.member_count(role); count > 1) {
      names.back() += " to " + instance.slots()[first + count - 1].name;
    }
  }
  throw Error(fmt::format("there is no role {}; the protocol has {}", text::printable(name),
                          text::join(names, ", ")));
}

std::function<int()> with_diagnostics(std::function<int()> action) {
  return [action = std::move(action)] {
    try {
      return action();
    } catch (const ProtocolError& error) {
      fmt::print(stderr, "{}\n", error.what());
      return 1;
    }
  };
}

}  // namespace troupe::cli
