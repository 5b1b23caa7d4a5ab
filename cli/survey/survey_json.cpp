#include <algorithm>

#include "stalls.hpp"
#include "survey_output.hpp"

namespace troupe::inspect {
namespace {

constexpr int kSurveyJsonVersion = 1;

template <class Item>
std::span<const Item> at_most(const std::vector<Item>& items, std::size_t count) {
  return std::span(items).first(std::min(items.size(), count));
}

std::string role_json(const RoleView& role) {
  JsonObject json;
  json.add("role", role.name)
      .add("actor", role.actor_label())
      .add("node", role.node)
      .add("state", name_of(role.activity))
      .list("waits_for", awaited_by(role), text::json_quoted)
      .list("allowed", role.moves,
            [](const MoveReport* move) { return text::json_quoted(move->text); });
  if (!role.moves.empty()) json.add("file", role.moves[0]->file).add("line", role.moves[0]->line);
  if (role.activity != Activity::unknown && role.activity != Activity::ended) {
    json.add("idle_ms", role.idle_ms);
  }
  return json.str();
}

std::string debt_json(const Debt& debt) {
  return JsonObject()
      .add("role", debt.role->name)
      .list("messages", debt.messages, text::json_quoted)
      .add("file", debt.file)
      .add("line", debt.line)
      .add("text", describe(debt))
      .str();
}

std::string wait_json(const Wait& wait) {
  return JsonObject()
      .add("session", wait.session->id.to_string())
      .add("role", wait.role->name)
      .add("awaited_session", wait.awaited_session->id.to_string())
      .add("awaited_role", wait.awaited_role->name)
      .add("text", describe(wait))
      .str();
}

std::string node_json(const std::pair<const std::string, NodeView>& entry) {
  const auto& [id, node] = entry;
  Value::Map counters(node.counters.begin(), node.counters.end());
  const auto type_json = [](const auto& type) {
    return JsonObject()
        .add("name", type.first)
        .add("actors", type.second.actors)
        .list("roles", type.second.roles, text::json_quoted)
        .str();
  };
  return JsonObject()
      .add("name", node.name)
      .add("id", id)
      .add("version", node.version)
      .add("threads", node.threads)
      .add("threads_heard", node.threads_heard)
      .list("types", node.types, type_json)
      .raw("counters", Value(std::move(counters)).to_json())
      .str();
}

std::string violation_json(const SeenViolation& seen) {
  Value::Map fields = seen.violation.to_value().as_map();
  fields.emplace_back("age_ms", seen.age_ms);
  return Value(std::move(fields)).to_json();
}

}  // namespace

std::string session_json(const SessionView* session) {
  JsonObject json;
  json.add("id", session->id.to_string())
      .add("protocol", session->protocol)
      .add("phase", session->phase)
      .add("state", state_of(*session));
  if (!session->label.empty()) json.add("label", session->label);
  if (session->idle_ms) json.add("idle_ms", *session->idle_ms);
  return json.list("roles", session->roles, role_json)
      .list("owes", debts_of(*session), debt_json)
      .str();
}

JsonObject survey_json(const Survey& survey, std::size_t most_listed) {
  const auto id_json = [](const SessionView* session) {
    return '"' + session->id.to_string() + '"';
  };
  const auto deadlock_json = [&](const Deadlock& deadlock) {
    return JsonObject()
        .add("size", deadlock.sessions.size())
        .list("sessions", at_most(deadlock.sessions, most_listed), id_json)
        .list("waits", at_most(deadlock.waits, most_listed), wait_json)
        .str();
  };
  const std::string totals =
      JsonObject()
          .add("sessions", survey.sessions.size())
          .add("stalled", std::ranges::count_if(survey.ranked, &SessionView::is_stalled))
          .add("deadlocks", survey.deadlocks.size())
          .str();
  return JsonObject()
      .add("version", kSurveyJsonVersion)
      .raw("totals", totals)
      .list("warnings", survey.warnings, text::json_quoted)
      .list("nodes", survey.nodes, node_json)
      .list("deadlocks", at_most(survey.deadlocks, most_listed), deadlock_json)
      .list("violations", at_most(survey.violations, most_listed), violation_json);
}

}  // namespace troupe::inspect
