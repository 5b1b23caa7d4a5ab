#include "trace_file.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstring>
#include <map>
#include <troupe/detail/text.hpp>
#include <troupe/failure.hpp>
#include <troupe/version.hpp>

namespace troupe::inspect {
namespace {

constexpr std::string_view kTraceFormat = "troupe-trace";
constexpr std::int64_t kTraceVersion = 1;

bool is_absent(const Value& value) { return value.kind() == Value::Kind::nil; }

const Value& field_of(const Value& event, std::string_view key) {
  if (is_absent(event[key])) throw DecodeError(fmt::format("the event has no \"{}\"", key));
  return event[key];
}

const std::string& text_of(const Value& event, std::string_view key) {
  return field_of(event, key).as_string();
}

void check_header(std::string_view line) {
  Value header = Value::Map{};
  try {
    header = Value::from_json(line).as_map();
  } catch (const DecodeError&) {
    // The message below says more.
  }
  if (header["format"] != Value(kTraceFormat)) {
    throw Error("this is not a trace; make one with troupe trace record");
  }
  if (header["version"] != Value(kTraceVersion)) {
    throw Error(fmt::format("the trace has version {}, and this release reads version {}; upgrade",
                            header["version"].to_json(), kTraceVersion));
  }
}

std::string values_of(const Value& event) {
  if (is_absent(event["payload_bytes"])) return "";
  if (event["payload"].kind() != Value::Kind::list) {
    return fmt::format("{} bytes", event["payload_bytes"].as_unsigned());
  }
  std::vector<std::string> values;
  for (const Value& value : event["payload"].as_list()) values.push_back(value.to_json());
  return text::join(values, ", ");
}

void add_start(TracedSession& session, const Value& event) {
  session.began_earlier |= field_of(event, "late").as_bool();
  session.protocol = text_of(event, "protocol");
  if (!is_absent(event["session_label"])) session.label = text_of(event, "session_label");
  if (!is_absent(event["parent"])) session.parent = text_of(event, "parent");
  session.cast.clear();
  for (const Value& role : field_of(event, "roles").as_list()) {
    session.cast.push_back({text_of(role, "role"), text_of(role, "actor"), text_of(role, "node")});
  }
}

void add_violation(TracedSession& session, const Value& event) {
  const Violation violation = Violation::from_value(field_of(event, "violation"));
  ++session.violations;
  session.steps.push_back(
      {"violation", field_of(event, "time_us").as_int(), violation.seen_by, violation.role,
       violation.what,
       fmt::format(
           "allowed at {}: {}", violation.seen_by,
           violation.allowed.empty() ? "nothing more" : text::join(violation.allowed, ", ")),
       fmt::format("{}:{}", violation.file, violation.line)});
}

// Kinds of event that this release does not know are passed over, which leaves room to add some.
void add_event(TracedSession& session, const std::string& kind, const Value& event) {
  if (kind == "start") {
    add_start(session, event);
  } else if (kind == "violation") {
    add_violation(session, event);
  } else if (kind == "end") {
    session.outcome = text_of(event, "outcome");
    if (session.outcome != "failed") return;
    session.cause = text_of(event, "cause");
    session.message = text_of(event, "message");
  } else if (kind == "send" || kind == "receive" || kind == "connect" || kind == "accept" ||
             kind == "disconnect" || kind == "introduce" || kind == "call" || kind == "return") {
    session.steps.push_back(
        {kind, field_of(event, "time_us").as_int(), text_of(event, "role"), text_of(event, "peer"),
         text_of(event, "label"), values_of(event),
         fmt::format("{}:{}", text_of(event, "file"), field_of(event, "line").as_unsigned())});
  }
}

}  // namespace

TraceWriter::TraceWriter(const std::string& path, bool has_payloads)
    : path_(path), file_(std::fopen(path.c_str(), "we"), std::fclose) {
  if (!file_) fail();
  write(Value::Map{{"format", kTraceFormat},
                   {"version", kTraceVersion},
                   {"troupe", kVersion},
                   {"payloads", has_payloads}});
  flush();
}

void TraceWriter::write(const Value& event) {
  const std::string line = event.to_json() + '\n';
  if (std::fwrite(line.data(), 1, line.size(), file_.get()) != line.size()) fail();
  bytes_ += line.size();
}

void TraceWriter::flush() {
  if (std::fflush(file_.get()) != 0) fail();
}

void TraceWriter::fail() const {
  throw Error(fmt::format("cannot write {}: {}", path_, std::strerror(errno)));
}

TraceFile TraceFile::read(const std::string& path) {
  // Twice what is recorded, for a trace that was saved again as UTF-16.
  const std::string content = text::read_file(path, (2 * kMostTraceMib + 16) << 20U);
  TraceFile trace;
  std::map<std::string, std::size_t> places;
  bool has_header = false;
  std::size_t number = 0;
  for (std::string_view rest = content; !rest.empty();) {
    const std::size_t end = rest.find('\n');
    const std::string_view line = text::trim(rest.substr(0, end));
    rest = end == std::string_view::npos ? "" : rest.substr(end + 1);
    ++number;
    if (line.empty()) continue;
    try {
      if (!std::exchange(has_header, true)) {
        check_header(line);
        continue;
      }
      trace.is_cut = end == std::string_view::npos;
      const Value event = Value::from_json(line);
      trace.is_cut = false;
      const std::string& kind = text_of(event, "event");
      if (kind == "lost") trace.lost_events += field_of(event, "count").as_unsigned();
      if (is_absent(event["session"])) continue;
      const auto [place, is_new] = places.emplace(text_of(event, "session"), places.size());
      if (is_new) trace.sessions.emplace_back().id = place->first;
      add_event(trace.sessions[place->second], kind, event);
    } catch (const Error& error) {
      if (trace.is_cut) break;
      throw Error(text::printable(fmt::format("{}:{}:1: {}", path, number, error.what())));
    }
  }
  if (!has_header)
    throw Error(fmt::format("{} is empty; make a trace with troupe trace record", path));
  return trace;
}

}  // namespace troupe::inspect
