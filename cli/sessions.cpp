#include <fmt/core.h>

#include <algorithm>

#include "commands.hpp"
#include "survey/flags.hpp"
#include "survey/survey_output.hpp"

namespace troupe::cli {
namespace {

constexpr std::size_t kSessionsShownAsText = 50;

struct SessionsArguments {
  BusOptions bus;
  inspect::SurveyOptions survey;
  std::string protocol, id_prefix, label;
  std::optional<std::size_t> limit;
  bool only_stalled = false;
  bool as_json = false;
};

int show_sessions(const SessionsArguments& arguments) {
  inspect::Enquiry enquiry(arguments.bus);
  const auto survey = inspect::take_survey(enquiry, arguments.survey);
  if (!survey->reached_bus) throw Error("the bus stopped answering during the survey; try again");
  std::vector<const inspect::SessionView*> chosen = survey->ranked;
  std::erase_if(chosen, [&](const inspect::SessionView* session) {
    return (arguments.only_stalled && !session->is_stalled) ||
           (!arguments.protocol.empty() && session->protocol != arguments.protocol) ||
           (!arguments.label.empty() && session->label != arguments.label) ||
           !session->id.to_string().starts_with(arguments.id_prefix);
  });
  const std::size_t total = chosen.size();
  const std::size_t limit = arguments.limit.value_or(arguments.as_json ? 0 : kSessionsShownAsText);
  if (limit != 0) chosen.resize(std::min(total, limit));

  for (const std::string& warning : survey->warnings) {
    fmt::print(stderr, "troupe: warning: {}\n", text::printable(warning));
  }
  if (arguments.as_json) {
    fmt::print(
        "{}\n",
        survey_json(*survey, SIZE_MAX).list("sessions", chosen, inspect::session_json).str());
  } else {
    fmt::print("{}", survey_text(*survey, chosen, total));
  }
  return 0;
}

}  // namespace

void add_sessions(CommandLine& program) {
  const auto arguments = std::make_shared<SessionsArguments>();
  CommandLine& command =
      program.subcommand("sessions", "Shows the nodes and live sessions, and who waits for whom");
  command.flag("--json", arguments->as_json, "Print one JSON object");
  command.flag("--stalled", arguments->only_stalled, "Show only stalled sessions");
  command.option("--protocol", arguments->protocol, "Show only sessions of this protocol");
  command.option("--label", arguments->label, "Show only sessions with this label");
  inspect::add_session_flag(
      command, [arguments](std::string digits) { arguments->id_prefix = std::move(digits); },
      "Show only sessions whose id starts so");
  const auto set_limit = [arguments](const std::string& count) {
    arguments->limit = std::stoull(count);
  };
  command
      .option("--limit", set_limit,
              "The most sessions to show; 0 is all (default: 50, or all in JSON)")
      .between(0, INT64_MAX);
  inspect::add_survey_flags(command, arguments->survey);
  add_bus_flags(command, arguments->bus);
  command.action([arguments] { return show_sessions(*arguments); });
}

}  // namespace troupe::cli
