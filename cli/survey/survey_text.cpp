#include <fmt/core.h>

#include <algorithm>

#include "stalls.hpp"
#include "survey_output.hpp"

namespace troupe::inspect {
namespace {

constexpr std::size_t kMostLinesOfOneKind = 20;

using Row = std::vector<std::string>;

std::string table(std::vector<Row> rows, std::string_view indent) {
  std::vector<std::size_t> widths(rows.front().size());
  for (Row& row : rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      row[column] = row[column].empty() ? "-" : text::printable(row[column]);
      widths[column] = std::max(widths[column], row[column].size());
    }
  }
  std::string out;
  for (const Row& row : rows) {
    out += indent;
    for (std::size_t column = 0; column + 1 < row.size(); ++column) {
      out += fmt::format("{:{}}  ", row[column], widths[column]);
    }
    out += row.back() + '\n';
  }
  return out;
}

std::string rounded_time(std::uint64_t ms) {
  if (ms < 1000) return fmt::format("{}ms", ms);
  if (ms < 120'000) return fmt::format("{}s", ms / 1000);
  return ms < 7'200'000 ? fmt::format("{}min", ms / 60'000) : fmt::format("{}h", ms / 3'600'000);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

template <class Item>
std::string lines_of(const std::vector<Item>& items) {
  std::string out;
  for (const Item& item : std::span(items).first(std::min(items.size(), kMostLinesOfOneKind))) {
    out += "  " + text::printable(describe(item)) + '\n';
  }
  if (items.size() > kMostLinesOfOneKind) {
    out += fmt::format("  and {} more\n", items.size() - kMostLinesOfOneKind);
  }
  return out;
}

std::string nodes_text(const Survey& survey) {
  std::vector<Row> rows;
  for (const auto& [id, node] : survey.nodes) {
    std::vector<std::string> types;
    for (const auto& [name, type] : node.types) {
      types.push_back(fmt::format("{} ({})", name, type.actors));
    }
    const auto violations = node.counters.find("violations_total");
    rows.push_back({node.name, std::to_string(node.threads),
                    violations != node.counters.end() ? std::to_string(violations->second) : "",
                    text::join(types, ", ")});
  }
  std::ranges::sort(rows);
  rows.insert(rows.begin(), {"NODE", "THREADS", "VIOLATIONS", "ACTOR TYPES (ACTORS)"});
  return table(std::move(rows), "");
}

std::string session_text(const SessionView& session) {
  const std::string label = session.label.empty() ? "" : ' ' + text::json_quoted(session.label);
  std::string out = text::printable(fmt::format("session {}{} of {}: {}", short_id(session.id),
                                                label, session.protocol, state_of(session)));
  out += session.is_stalled ? fmt::format(" for {}\n", rounded_time(*session.idle_ms)) : "\n";
  std::vector<Row> rows{{"ROLE", "ACTOR", "NODE", "LINE", "STATE", "WAITS FOR", "IDLE"}};
  for (const RoleView& role : session.roles) {
    if (rows.size() > kMostLinesOfOneKind) break;
    const MoveReport* const next = role.moves.empty() ? nullptr : role.moves.front();
    const bool has_time = role.activity != Activity::unknown && role.activity != Activity::ended;
    rows.push_back({std::string(role.name), role.actor_label(), std::string(role.node),
                    next != nullptr ? fmt::format("{}:{}", next->file, next->line) : "",
                    std::string(name_of(role.activity)), text::join(awaited_by(role), ", "),
                    has_time ? rounded_time(role.idle_ms) : ""});
  }
  const std::size_t left_out = session.roles.size() + 1 - rows.size();
  out += table(std::move(rows), "  ");
  if (left_out > 0) out += fmt::format("  and {} more\n", left_out);
  return session.is_stalled ? out + lines_of(debts_of(session)) : out;
}

}  // namespace

std::string survey_text(const Survey& survey, Sessions shown, std::size_t total) {
  std::string out = survey.nodes.empty() ? "" : nodes_text(survey) + '\n';
  for (const SessionView* session : shown) out += session_text(*session) + '\n';
  if (shown.size() < total) {
    out += fmt::format("and {} more; --limit 0 shows all\n\n", total - shown.size());
  }
  for (const Deadlock& deadlock : survey.deadlocks) {
    const auto is_shown = [&](const SessionView* session) {
      return session->deadlock == static_cast<std::size_t>(&deadlock - survey.deadlocks.data());
    };
    if (std::ranges::none_of(shown, is_shown)) continue;
    out += fmt::format("deadlock of {} sessions:\n{}\n", deadlock.sessions.size(),
                       lines_of(deadlock.waits));
  }
  const auto stalled = std::ranges::count_if(survey.ranked, &SessionView::is_stalled);
  out += fmt::format("{}, {}, {} stalled", counted(survey.nodes.size(), "node"),
                     counted(survey.sessions.size(), "session"), stalled);
  if (!survey.deadlocks.empty()) out += ", " + counted(survey.deadlocks.size(), "deadlock");
  return out + '\n';
}

}  // namespace troupe::inspect
