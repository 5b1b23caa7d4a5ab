#include "survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <troupe/clock.hpp>

#include "deadlocks.hpp"

namespace troupe::inspect {
namespace {

bool is_dead(std::string_view phase) { return phase == "failing" || phase == "ending"; }

using namespace std::chrono_literals;

constexpr auto kPatienceBetweenPages = 5s;

/// Gathers the answers to one survey.
class Collector {
 public:
  Collector(Enquiry& enquiry, Survey& survey) : enquiry_(enquiry), survey_(survey) {}

  void run(std::chrono::milliseconds wait) {
    enquiry_.begin([this](std::string_view sender, const Letter& answer) {
      on_answer(std::string(sender), answer);
    });
    enquiry_.ask(kExchange, "survey", {});
    survey_.reached_bus = enquiry_.await_routing();
    const TimePoint deadline = system_clock().now() + wait;
    while (!enquiry_.went_unheard()) {
      const TimePoint now = system_clock().now();
      const bool all_began = heard_.size() >= enquiry_.listeners_of(kExchange).value_or(SIZE_MAX);
      const bool pages_done = paging_.empty() || now > last_answer_ + kPatienceBetweenPages;
      if ((all_began || now >= deadline) && pages_done) break;
      enquiry_.listen(20ms);
    }
    enquiry_.begin(nullptr);
  }

  [[nodiscard]] bool has_silent_role(const SessionView& session) const {
    return std::ranges::any_of(session.roles, [&](const RoleView& role) {
      return role.activity == Activity::unknown && !heard_.contains(std::string(role.address));
    });
  }

  void add_warnings(std::optional<std::size_t> listeners) {
    std::size_t explained = heard_.size();
    for (const auto& [id, node] : survey_.nodes) {
      if (node.threads_heard >= node.threads) continue;
      explained += node.threads - node.threads_heard;
      survey_.warnings.push_back(
          fmt::format("{} of the {} threads of node {} did not answer; a handler may be blocking",
                      node.threads - node.threads_heard, node.threads, node.name));
    }
    if (listeners > explained) {
      survey_.warnings.push_back(fmt::format(
          "{} of the {} threads on the bus did not answer; they are blocked, stopped or slow",
          *listeners - heard_.size(), *listeners));
    }
    for (const std::string& address : paging_) {
      survey_.warnings.push_back(fmt::format("thread {} listed only some sessions", address));
    }
    survey_.reached_bus &= enquiry_.is_connected();
    if (!survey_.reached_bus) survey_.warnings.emplace_back("the bus is out of reach");
  }

 private:
  void on_answer(const std::string& sender, const Letter& answer) {
    last_answer_ = system_clock().now();
    if (answer.topic == "summary" && heard_.insert(sender).second) {
      paging_.insert(sender);
      add_summary(decode<Value>(answer.body));
    } else if (answer.topic == "page" && paging_.contains(sender)) {
      const Page& page = survey_.pages.emplace_back(decode<Page>(answer.body));
      if (page.is_last) paging_.erase(sender);
      if (!page.is_last) enquiry_.ask(kExchange, "more", {}, sender);
      add_page(sender, survey_.pages.back());
    } else if (answer.topic == "labels" && paging_.contains(sender)) {
      survey_.labels.merge(decode<Labels>(answer.body));
    } else if (answer.topic == "error") {
      paging_.erase(sender);
      survey_.warnings.push_back(decode<std::string>(answer.body));
    }
  }

  void add_summary(const Value& summary) {
    NodeView& node = survey_.nodes[summary["node_id"].as_string()];
    node.name = summary["node"].as_string();
    node.version = summary["version"].as_string();
    node.threads = summary["threads"].as_unsigned();
    ++node.threads_heard;
    for (const auto& [name, value] : summary["counters"].as_map()) {
      node.counters[name.as_string()] += value.as_unsigned();
    }
    for (const Value& each : summary["types"].as_list()) {
      NodeView::Type& type = node.types[each["name"].as_string()];
      type.actors += each["actors"].as_unsigned();
      type.roles = decode<std::vector<std::string>>(encode(each["roles"]));
      if (!each["exchange"].as_string().empty()) ++survey_.consumers[each["exchange"].as_string()];
    }
    for (const Value& each : summary["violations"].as_list()) {
      survey_.violations.push_back(
          {each["age_ms"].as_unsigned(), Violation::from_value(each["violation"])});
    }
  }

  template <class Item>
  static const Item& item_at(const std::vector<Item>& table, std::uint32_t place) {
    if (place >= table.size()) throw DecodeError("a page points outside its own tables");
    return table[place];
  }

  void add_page(const std::string& sender, Page& page) {
    for (const ActorWait& wait : page.actor_waits) {
      survey_.actor_waits.emplace(std::pair(sender, wait.actor), wait.session);
    }
    const auto name = [&](Name place) { return std::string_view(item_at(page.names, place)); };
    for (SessionReport& report : std::exchange(page.sessions, {})) {
      SessionView& session = survey_.sessions[report.id];
      session.id = report.id;
      session.protocol = name(report.protocol);
      if (session.phase.empty() || session.phase == "running" || is_dead(name(report.phase))) {
        session.phase = name(report.phase);
      }
      for (RoleReport& role : report.roles) {
        const bool is_known = role.activity <= static_cast<std::uint8_t>(Activity::ended);
        RoleView& view = session.roles.emplace_back(
            RoleView{role.slot,
                     name(role.name),
                     name(role.type),
                     name(role.node),
                     name(role.address),
                     role.actor,
                     is_known ? static_cast<Activity>(role.activity) : Activity::unknown,
                     role.will_wake,
                     role.idle_ms,
                     {},
                     std::move(role.children)});
        for (const std::uint32_t move : role.moves)
          view.moves.push_back(&item_at(page.moves, move));
      }
    }
  }

  Enquiry& enquiry_;
  Survey& survey_;
  std::set<std::string> heard_, paging_;
  TimePoint last_answer_;
};

// A role's own thread knows better than another, and an end that was seen better than silence.
int hearsay(const RoleView& role) {
  if (role.activity == Activity::unknown) return 3;
  if (role.activity == Activity::ended) return 2;
  return role.activity == Activity::uncast || role.activity == Activity::offered ? 1 : 0;
}

void settle_roles(SessionView& session, std::chrono::milliseconds stalled_after) {
  std::ranges::stable_sort(
      session.roles, {}, [](const RoleView& role) { return std::pair(role.slot, hearsay(role)); });
  std::vector<RoleView> kept;
  for (RoleView& role : session.roles) {
    if (!kept.empty() && kept.back().slot == role.slot && hearsay(role) > 0) continue;
    if (hearsay(role) <= 1)
      session.idle_ms = std::min(role.idle_ms, session.idle_ms.value_or(~0ULL));
    kept.push_back(std::move(role));
  }
  session.roles = std::move(kept);
  session.is_stalled = !is_dead(session.phase) &&
                       session.idle_ms >= static_cast<std::uint64_t>(stalled_after.count());
}

}  // namespace

std::string RoleView::actor_label() const {
  return type.empty() ? "" : fmt::format("{}#{:08x}", type, actor);
}

std::shared_ptr<const Survey> take_survey(Enquiry& enquiry, const SurveyOptions& options) {
  const auto survey = std::make_shared<Survey>();
  Collector collector(enquiry, *survey);
  collector.run(options.wait);
  survey->bus = enquiry.report();
  collector.add_warnings(enquiry.listeners_of(kExchange));
  for (auto& [id, session] : survey->sessions) {
    if (survey->labels.contains(id)) session.label = survey->labels.at(id);
    settle_roles(session, options.stalled_after);
    session.is_silent = !session.idle_ms && collector.has_silent_role(session);
    survey->ranked.push_back(&session);
  }
  find_deadlocks(*survey);
  std::ranges::stable_sort(survey->ranked, {}, [](const SessionView* session) {
    return std::tuple(session->deadlock, !session->is_silent, ~session->idle_ms.value_or(0));
  });
  std::ranges::stable_sort(survey->violations, {}, &SeenViolation::age_ms);
  return survey;
}

Value::List ask_for_machines(Enquiry& enquiry, const SessionView& session,
                             std::chrono::milliseconds wait) {
  std::set<std::string, std::less<>> silent;
  for (const RoleView& role : session.roles) {
    if (hearsay(role) == 0) silent.emplace(role.address);
  }
  Value::List machines;
  enquiry.begin([&](std::string_view sender, const Letter& answer) {
    if (silent.erase(std::string(sender)) == 0 || answer.topic != "machines") return;
    for (Value& machine : decode<Value::List>(answer.body)) machines.push_back(std::move(machine));
  });
  for (const std::string& address : silent) {
    enquiry.ask(kExchange, "machines", session.id.to_string(), address);
  }
  const TimePoint deadline = system_clock().now() + wait;
  while (!silent.empty() && system_clock().now() < deadline) enquiry.listen(20ms);
  enquiry.begin(nullptr);
  return machines;
}

}  // namespace troupe::inspect
