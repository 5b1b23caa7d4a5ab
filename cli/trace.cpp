#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/save_file.hpp>

#include "commands.hpp"
#include "survey/flags.hpp"
#include "trace/recorder.hpp"
#include "trace/sequence.hpp"

namespace troupe::cli {
namespace {

struct DrawArguments {
  std::string path, id_prefix, label, format, output;
  std::size_t limit = 400;
};

/// With a label, only the sessions that have it.
inspect::TraceFile read_trace(const std::string& path, const std::string& label) {
  inspect::TraceFile trace = inspect::TraceFile::read(path);
  if (trace.is_cut) fmt::print(stderr, "troupe: warning: the last line of {} is cut short\n", path);
  if (trace.lost_events > 0) {
    fmt::print(stderr, "troupe: warning: the recording lost {} events\n", trace.lost_events);
  }
  if (label.empty()) return trace;
  std::erase_if(trace.sessions, [&](const auto& session) { return session.label != label; });
  if (trace.sessions.empty()) {
    throw Error(
        fmt::format("{} holds no session with the label {}", path, text::json_quoted(label)));
  }
  return trace;
}

int list_trace(const std::string& path, const std::string& label) {
  for (const inspect::TracedSession& session : read_trace(path, label).sessions) {
    std::string line =
        fmt::format("{}  {}  {} steps  {} violations  {}", session.id, session.protocol,
                    session.steps.size() - session.violations, session.violations,
                    session.outcome.empty() ? "unfinished" : session.outcome);
    if (!session.label.empty()) line += "  " + text::json_quoted(session.label);
    if (!session.parent.empty()) line += "  child of " + session.parent;
    fmt::print("{}\n", text::printable(line));
  }
  return 0;
}

const inspect::TracedSession& session_to_draw(const inspect::TraceFile& trace,
                                              const DrawArguments& arguments) {
  std::vector<const inspect::TracedSession*> fitting;
  for (const inspect::TracedSession& session : trace.sessions) {
    if (session.id.starts_with(arguments.id_prefix)) fitting.push_back(&session);
  }
  if (trace.sessions.empty()) throw Error(fmt::format("{} holds no session", arguments.path));
  if (!arguments.id_prefix.empty() && fitting.size() != 1) {
    throw Error(fmt::format("{} sessions have an id that starts with {}; see troupe trace list {}",
                            fitting.size(), arguments.id_prefix, arguments.path));
  }
  const auto interest = [](const inspect::TracedSession* session) {
    return std::pair(session->violations > 0, !session->steps.empty());
  };
  const inspect::TracedSession& chosen = *std::ranges::max(fitting, {}, interest);
  if (fitting.size() > 1) {
    fmt::print(stderr, "drawing session {}, one of {}; choose another with --session\n",
               text::printable(chosen.id), fitting.size());
  }
  return chosen;
}

int draw_trace(const DrawArguments& arguments) {
  const inspect::TraceFile trace = read_trace(arguments.path, arguments.label);
  const inspect::Sequence sequence(session_to_draw(trace, arguments), arguments.limit);
  const bool as_svg =
      arguments.format.empty() ? arguments.output.ends_with(".svg") : arguments.format == "svg";
  const std::string drawing = as_svg ? to_svg(sequence) : to_mermaid(sequence);
  if (arguments.output.empty()) {
    fmt::print("{}", drawing);
  } else {
    save_file(arguments.output, drawing);
  }
  return 0;
}

void add_record_command(CommandLine& command) {
  const auto options = std::make_shared<inspect::RecordOptions>();
  command.option("FILE", options->path, "The trace to write").required();
  command.option("--protocol", options->protocols, "Only sessions of this protocol");
  inspect::add_session_flag(
      command, [options](std::string digits) { options->id_prefixes = {std::move(digits)}; },
      "Only sessions whose id starts so");
  command.option("--label", options->label, "Only sessions with this label");
  command.flag("--new", options->only_new, "Leave out the sessions that are running already");
  command.flag("--payloads", options->with_payloads, "Record the messages' values too");
  command.option("--count", options->count,
                 "Take this many sessions, and stop when they have ended");
  command.option("--for", options->duration, "Stop after this long");
  command.option("--max-mib", options->max_mib, "Stop when the file is this large")
      .between(1, inspect::kMostTraceMib);
  add_bus_flags(command, options->bus);
  command.action([options] {
    inspect::record_trace(*options);
    return 0;
  });
}

void add_draw_command(CommandLine& command) {
  const auto arguments = std::make_shared<DrawArguments>();
  command.option("FILE", arguments->path, "A trace").required();
  inspect::add_session_flag(
      command, [arguments](std::string digits) { arguments->id_prefix = std::move(digits); },
      "The start of its id (default: the first with a violation, or else the first)");
  command.option("--label", arguments->label, "Choose among the sessions with this label");
  command.option("--format", arguments->format, "Default: svg if -o ends in .svg, or else mermaid")
      .one_of({"mermaid", "svg"});
  command.option("-o,--output", arguments->output, "A file, in place of standard output");
  command.option("--limit", arguments->limit, "The most steps to draw; the middle is left out")
      .between(2, 100'000);
  command.action([arguments] { return draw_trace(*arguments); });
}

}  // namespace

void add_trace(CommandLine& program) {
  CommandLine& trace = program.subcommand("trace", "Records sessions and draws sequence diagrams");
  add_record_command(trace.subcommand("record", "Records sessions until Ctrl-C, --count or --for"));
  add_draw_command(trace.subcommand("draw", "Draws one recorded session"));
  const auto path = std::make_shared<std::string>();
  const auto label = std::make_shared<std::string>();
  CommandLine& list = trace.subcommand("list", "Lists the sessions in a trace");
  list.option("FILE", *path, "A trace").required();
  list.option("--label", *label, "Only sessions with this label");
  list.action([path, label] { return list_trace(*path, *label); });
}

}  // namespace troupe::cli
