#pragma once

#include <memory>
#include <string>
#include <troupe/command_line.hpp>
#include <troupe/detail/monitor.hpp>
#include <troupe/protocol.hpp>
#include <vector>

/// What the commands that read a protocol file have in common.
namespace troupe::cli {

/// The flags `-I DIR`, `-D NAME=VALUE`, `--dialect nuscr` and `--max-states N`.
class ProtocolOptions {
 public:
  /// This object must outlive the command's run.
  void add_to(CommandLine& command);

  /// Throws UsageError for a `-D` that is not `NAME=INTEGER`.
  [[nodiscard]] LoadOptions load_options() const;
  /// The `-D` values for this protocol. Throws UsageError if one is missing.
  [[nodiscard]] Parameters parameters_of(const Protocol& protocol) const;

 private:
  std::vector<std::string> import_path_, definitions_;
  std::string dialect_;
  std::size_t max_states_ = LoadOptions().max_states;
};

/// From `B` or `W[3]`. Throws Error, naming the roles that there are.
protocols::Slot slot_named(const protocols::Instance& instance, const std::string& name);

/// Makes a command's action print a ProtocolError as it is, so each line starts with a position.
std::function<int()> with_diagnostics(std::function<int()> action);

}  // namespace troupe::cli
