#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <charconv>
#include <cstdio>
#include <troupe/command_line.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/error.hpp>
#include <troupe/version.hpp>

#include "src/settings_file.hpp"

namespace troupe {
namespace {

template <class Number>
Number parse_number(const std::string& written) {
  const std::string_view digits = text::trim(written);
  Number number = 0;
  const auto [end, fault] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (fault != std::errc() || end != digits.data() + digits.size()) {
    throw Error(fmt::format("'{}' is not a whole number in range", written));
  }
  return number;
}

bool parse_switch(const std::string& written) {
  const std::string word = CLI::detail::to_lower(std::string(text::trim(written)));
  if (word == "true" || word == "1" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "0" || word == "no" || word == "off") return false;
  throw Error(fmt::format("'{}' is neither true nor false", written));
}

std::string variable_of(const std::string& key) {
  std::string name = "TROUPE_";
  for (const char letter : key) name += letter == '-' ? '_' : static_cast<char>(toupper(letter));
  return name;
}

// A file of variables that was saved with CRLF leaves a carriage return on each.
std::string read_variable(const std::string& name) {
  const char* const value = std::getenv(name.c_str());
  return value != nullptr ? std::string(text::trim(value)) : "";
}

}  // namespace

struct CommandLine::Option::State {
  [[nodiscard]] std::string key() const { return option->get_single_name(); }

  // CLI11 only collects the text, so that every source of a setting passes the same checks.
  template <class Fault = UsageError>
  void assign(const std::vector<std::string>& values, const std::string& source) {
    try {
      if (values.size() > 1 && !repeats) throw Error("it takes one value");
      for (const std::string& value : values) {
        for (const auto& check : checks) check(value);
        accept(value);
      }
    } catch (const Error& error) {
      throw Fault(fmt::format("{}: {}", source, error.what()));
    }
  }

  CLI::Option* option = nullptr;
  std::function<void(const std::string&)> accept;
  std::vector<std::function<void(const std::string&)>> checks;
  bool repeats = false;
  bool is_setting = false;
  bool is_required = false;
};

struct CommandLine::State {
  Option add(CLI::Option* option, std::function<void(const std::string&)> accept) {
    options.push_back(std::make_shared<Option::State>());
    options.back()->option = option;
    options.back()->accept = std::move(accept);
    return Option(options.back());
  }

  [[nodiscard]] std::vector<std::string> setting_keys() const {
    std::vector<std::string> keys;
    for (const auto& option : options) {
      if (option->is_setting) keys.push_back(option->key());
    }
    return keys;
  }

  void add_config_flags() {
    if (!setting_keys().empty()) {
      app->add_option("--config", config_path, "A TOML file of settings [TROUPE_CONFIG]");
      config_path = read_variable("TROUPE_CONFIG");
    }
    for (const auto& child : children) child->state_->add_config_flags();
  }

  void assign_options() const {
    SettingsFile file;
    if (!config_path.empty()) file = read_settings_file(config_path, setting_keys());
    for (const auto& option : options) {
      const std::string variable = variable_of(option->key());
      const std::string inherited = option->is_setting ? read_variable(variable) : "";
      const auto saved = file.find(option->key());
      if (option->option->count() > 0) {
        std::vector<std::string> given = option->option->results();
        if (!option->repeats) given.erase(given.begin(), given.end() - 1);
        option->assign(given, option->option->get_name());
      } else if (!inherited.empty()) {
        option->assign({inherited}, variable);
      } else if (saved != file.end() && !saved->second.values.empty()) {
        option->assign<Error>(saved->second.values, saved->second.source);
      } else if (option->is_required) {
        throw UsageError(option->option->get_name() + " is required");
      }
    }
  }

  [[nodiscard]] int act() const {
    assign_options();
    for (const auto& child : children) {
      if (child->state_->app->parsed()) return child->state_->act();
    }
    if (!action) throw UsageError("a subcommand is required");
    return action();
  }

  /// The innermost subcommand that the arguments named, and the words that lead to it.
  [[nodiscard]] std::pair<const State*, std::string> chosen() const {
    for (const auto& child : children) {
      if (!child->state_->app->parsed()) continue;
      const auto [state, words] = child->state_->chosen();
      return {state, app->get_name() + " " + words};
    }
    return {this, app->get_name()};
  }

  /// Names the first argument that was not understood, with what it may misspell.
  [[nodiscard]] std::string describe_extra() const {
    const std::string word = app->remaining().at(0);
    const bool is_flag = word.starts_with('-');
    if (!is_flag && children.empty()) return fmt::format("unexpected argument '{}'", word);
    std::vector<std::string> known;
    if (is_flag) {
      for (const CLI::Option* option : app->get_options()) {
        for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
      }
    } else {
      for (const auto& child : children) known.push_back(child->state_->app->get_name());
    }
    const std::string name = word.substr(0, word.find('='));
    return fmt::format("unknown {} '{}'{}", is_flag ? "flag" : "subcommand", name,
                       text::suggestion(name, known));
  }

  std::unique_ptr<CLI::App> root;
  CLI::App* app = nullptr;
  std::vector<std::shared_ptr<Option::State>> options;
  std::vector<std::unique_ptr<CommandLine>> children;
  std::function<int()> action;
  std::string config_path;
};

CommandLine::Option& CommandLine::Option::required() {
  state_->is_required = true;
  if (state_->option->get_positional()) {
    state_->option->required();
  } else {
    state_->option->description(state_->option->get_description() + " (required)");
  }
  return *this;
}

CommandLine::Option& CommandLine::Option::one_of(const std::vector<std::string>& choices) {
  state_->option->type_name(text::join(choices, "|"));
  state_->checks.emplace_back([choices](const std::string& value) {
    if (std::find(choices.begin(), choices.end(), value) != choices.end()) return;
    throw Error(fmt::format("'{}' is not one of {}{}", value, text::join(choices, ", "),
                            text::suggestion(value, choices)));
  });
  return *this;
}

CommandLine::Option& CommandLine::Option::between(std::int64_t least, std::int64_t most) {
  state_->checks.emplace_back([=](const std::string& value) {
    const auto number = parse_number<std::int64_t>(value);
    if (number < least || number > most) {
      throw Error(fmt::format("{} is not between {} and {}", number, least, most));
    }
  });
  return *this;
}

CommandLine::Option& CommandLine::Option::setting() {
  state_->is_setting = true;
  state_->option->description(
      fmt::format("{} [{}]", state_->option->get_description(), variable_of(state_->key())));
  return *this;
}

CommandLine::CommandLine(const std::string& program, const std::string& description)
    : state_(std::make_unique<State>()) {
  state_->root = std::make_unique<CLI::App>(description, program);
  state_->app = state_->root.get();
  state_->app->set_version_flag("--version", fmt::format("{} {}", program, kVersion));
  state_->app->require_subcommand(0, 1);
}

CommandLine::CommandLine(std::unique_ptr<State> state) : state_(std::move(state)) {}

CommandLine::~CommandLine() = default;

CommandLine::Option CommandLine::flag(const std::string& name, bool& value,
                                      const std::string& help) {
  return state_->add(state_->app->add_flag(name, help),
                     [&value](const std::string& written) { value = parse_switch(written); });
}

CommandLine::Option CommandLine::option(const std::string& name,
                                        const std::function<void(const std::string&)>& accept,
                                        const std::string& help) {
  CLI::Option* added = state_->app->add_option(name, CLI::callback_t(), help);
  if (added->nonpositional()) added->type_name("TEXT")->take_all();
  // A positional argument's own name says what it is.
  if (added->get_positional()) added->option_text(" ");
  return state_->add(added, accept);
}

CommandLine::Option CommandLine::option(const std::string& name, std::string& value,
                                        const std::string& help) {
  Option added = option(
      name, [&value](const std::string& written) { value = written; }, help);
  added.state_->option->default_str(value);
  return added;
}

CommandLine::Option CommandLine::option(const std::string& name, std::int64_t& value,
                                        const std::string& help) {
  const auto accept = [&value](const std::string& text) {
    value = parse_number<std::int64_t>(text);
  };
  Option added = option(name, accept, help);
  added.state_->option->type_name("N")->default_str(std::to_string(value));
  return added;
}

CommandLine::Option CommandLine::option(const std::string& name, std::size_t& value,
                                        const std::string& help) {
  const auto accept = [&value](const std::string& text) {
    value = parse_number<std::size_t>(text);
  };
  Option added = option(name, accept, help);
  added.state_->option->type_name("N")->default_str(std::to_string(value));
  return added;
}

CommandLine::Option CommandLine::option(const std::string& name, std::chrono::milliseconds& value,
                                        const std::string& help) {
  const auto accept = [&value](const std::string& written) {
    value = text::parse_duration(written);
  };
  Option added = option(name, accept, help);
  added.state_->option->type_name("TIME")->default_str(text::format_duration(value));
  return added;
}

CommandLine::Option CommandLine::option(const std::string& name, std::vector<std::string>& values,
                                        const std::string& help) {
  const auto accept = [&values](const std::string& written) { values.push_back(written); };
  Option added = option(name, accept, help);
  added.state_->repeats = true;
  if (CLI::Option* option = added.state_->option; option->get_positional()) {
    option->expected(1, CLI::detail::expected_max_vector_size)->allow_extra_args();
  } else {
    option->description(help + "; may be repeated");
  }
  return added;
}

CommandLine& CommandLine::subcommand(const std::string& name, const std::string& description) {
  auto state = std::make_unique<State>();
  state->app = state_->app->add_subcommand(name, description);
  state_->children.emplace_back(new CommandLine(std::move(state)));
  return *state_->children.back();
}

void CommandLine::action(std::function<int()> action) { state_->action = std::move(action); }

int CommandLine::run(int argc, const char* const* argv) {
  const std::string program = state_->app->get_name();
  const auto wrong_usage = [&](std::string_view cause) {
    log::last_words(fmt::format("{}: {}; see {} --help", program, text::printable(cause),
                                state_->chosen().second));
    return 2;
  };
  try {
    state_->add_config_flags();
    state_->app->parse(argc, argv);
    return state_->act();
  } catch (const CLI::Success& request) {
    return state_->app->exit(request);
  } catch (const CLI::ExtrasError& error) {
    const State* const culprit =
        state_->app->remaining().empty() ? state_->chosen().first : state_.get();
    return wrong_usage(culprit->app->remaining().empty() ? error.what()
                                                         : culprit->describe_extra());
  } catch (const CLI::ParseError& error) {
    return wrong_usage(error.what());
  } catch (const UsageError& error) {
    return wrong_usage(error.what());
  } catch (const std::exception& error) {
    log::last_words(fmt::format("{}: {}", program, error.what()));
    return 1;
  }
}

}  // namespace troupe
