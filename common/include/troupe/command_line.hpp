#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace troupe {

/// A program's flags and subcommands, with `--help`, `--version` and Troupe's exit codes.
///
/// Names are CLI11's: `-o,--output` is a flag and `FILE` a positional argument. The variable's
/// value is the default, and the variable must outlive `run`.
class CommandLine {
 public:
  /// Further rules for the flag that was just added.
  class Option {
   public:
    Option& required();
    Option& one_of(const std::vector<std::string>& choices);
    Option& between(std::int64_t least, std::int64_t most);
    /// Makes `--some-name` a setting: absent from the command line, it comes from
    /// `TROUPE_SOME_NAME`, or else from `some-name` in the TOML file that `--config` names.
    Option& setting();

   private:
    friend class CommandLine;
    struct State;
    explicit Option(std::shared_ptr<State> state) : state_(std::move(state)) {}
    std::shared_ptr<State> state_;
  };

  CommandLine(const std::string& program, const std::string& description);
  CommandLine(const CommandLine&) = delete;
  CommandLine& operator=(const CommandLine&) = delete;
  ~CommandLine();

  Option flag(const std::string& name, bool& value, const std::string& help);
  Option option(const std::string& name, std::string& value, const std::string& help);
  Option option(const std::string& name, std::int64_t& value, const std::string& help);
  Option option(const std::string& name, std::size_t& value, const std::string& help);
  /// Written with a unit: `250ms`, `10s`, `2min`.
  Option option(const std::string& name, std::chrono::milliseconds& value, const std::string& help);
  /// A flag takes one value each time it is given; a positional argument takes all that are left.
  Option option(const std::string& name, std::vector<std::string>& values, const std::string& help);
  /// Hands the text to `accept`, which throws Error if it is wrong.
  Option option(const std::string& name, const std::function<void(const std::string&)>& accept,
                const std::string& help);

  CommandLine& subcommand(const std::string& name, const std::string& description);
  /// What the program or subcommand does. It returns the exit code.
  void action(std::function<int()> action);

  /// Parses and acts. An Error is printed as one line and gives 1; wrong usage gives 2.
  int run(int argc, const char* const* argv);

 private:
  struct State;
  explicit CommandLine(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace troupe
