#include "dashboard/dashboard.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <troupe/detail/log.hpp>
#include <troupe/stop_signal.hpp>

#include "commands.hpp"
#include "survey/flags.hpp"

namespace troupe::cli {
namespace {

struct DashboardArguments {
  BusOptions bus;
  inspect::SurveyOptions survey;
  http::Address address{"127.0.0.1", 5680};
  bool insecure = false;
};

int serve_dashboard(const DashboardArguments& arguments) {
  if (!arguments.address.is_loopback() && !arguments.insecure) {
    throw UsageError(
        "the dashboard has no login, so whoever reaches it sees every session; listen on loopback, "
        "or add --insecure");
  }
  inspect::Dashboard dashboard(arguments.bus, arguments.survey);
  const StopSignal& stop = StopSignal::instance();
  const http::Server server(
      arguments.address, [&](const http::Request& request) { return dashboard.respond(request); });
  log::info(fmt::format("dashboard at {}/", server.url()));
  for (pollfd signalled{stop.descriptor(), POLLIN, 0}; poll(&signalled, 1, 100) <= 0;)
    dashboard.tend();
  return 0;
}

}  // namespace

void add_dashboard(CommandLine& program) {
  const auto arguments = std::make_shared<DashboardArguments>();
  CommandLine& command =
      program.subcommand("dashboard", "Serves a read-only page of what is running");
  const auto set_address = [arguments](const std::string& written) {
    arguments->address = http::Address::parse(written);
  };
  command.option("--listen", set_address, "PORT or HOST:PORT (default: 127.0.0.1:5680)");
  command.flag("--insecure", arguments->insecure, "Allow listening beyond loopback");
  inspect::add_survey_flags(command, arguments->survey);
  add_bus_flags(command, arguments->bus);
  add_log_flags(command);
  command.action([arguments] { return serve_dashboard(*arguments); });
}

}  // namespace troupe::cli
