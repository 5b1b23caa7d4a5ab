#include "dashboard.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "assets.hpp"
#include "survey/stalls.hpp"
#include "survey/survey_output.hpp"

namespace troupe::inspect {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kRowsInPage = 15;
constexpr std::size_t kMostListedInPage = 20;
constexpr std::size_t kMostExchangesInPage = 100;
constexpr std::size_t kMostRolesInPage = 200;
constexpr std::size_t kRateSamplesKept = 60;
constexpr auto kUnwatchedAfter = 30s;
/// The pause between surveys grows with their size, so that the nodes' share of it stays small.
constexpr auto kPauseForEachSession = 50us;

http::Response json_response(std::string json) {
  return {200, "application/json", std::move(json)};
}

// The busiest first. A client of RabbitMQ sees only the exchanges that it uses itself.
std::vector<BusReport::Exchange> counted_exchanges(const Survey& survey) {
  if (!survey.bus || survey.bus->arrangement == "amqp") return {};
  std::vector<BusReport::Exchange> exchanges = survey.bus->exchanges;
  std::ranges::stable_sort(exchanges, std::greater(), &BusReport::Exchange::published);
  return exchanges;
}

// The nodes tell which exchanges they consume, even where the bus does not.
std::vector<std::string> exchange_rows(const Survey& survey) {
  constexpr std::array kKinds = {"direct", "fanout", "round-robin"};
  const auto row = [&](const BusReport::Exchange& exchange) {
    return JsonObject()
        .add("name", exchange.name)
        .add("kind", kKinds.at(static_cast<std::size_t>(exchange.kind)))
        .add("bindings", exchange.bindings);
  };
  std::vector<std::string> rows;
  std::map<std::string, std::uint64_t> uncounted = survey.consumers;
  for (const BusReport::Exchange& exchange : counted_exchanges(survey)) {
    uncounted.erase(exchange.name);
    rows.push_back(row(exchange).add("published", exchange.published).str());
  }
  for (const auto& [name, consumers] : uncounted) {
    rows.push_back(row({name, ExchangeKind::round_robin, consumers, 0}).str());
  }
  return rows;
}

bool fits(const SessionView& session, const std::string& words) {
  const auto names_it = [&](const RoleView& role) {
    return role.type.find(words) != std::string::npos || role.node.find(words) != std::string::npos;
  };
  return session.protocol.find(words) != std::string::npos ||
         session.label.find(words) != std::string::npos ||
         std::ranges::any_of(session.roles, names_it) || session.id.to_string().starts_with(words);
}

std::string row_json(const SessionView* session) {
  JsonObject json;
  json.add("id", session->id.to_string())
      .add("protocol", session->protocol)
      .add("label", session->label)
      .add("state", state_of(*session));
  if (session->idle_ms) json.add("idle_ms", *session->idle_ms);
  const std::vector<Debt> debts = debts_of(*session);
  if (!debts.empty()) {
    json.add("turn", debts[0].role->name).list("messages", debts[0].messages, text::json_quoted);
  }
  return json.str();
}

std::string session_rows(const Survey& survey, const http::Request& request) {
  const std::string words(text::trim(request.parameter("filter")));
  const std::string state = request.parameter("state");
  std::vector<const SessionView*> chosen = survey.ranked;
  std::erase_if(chosen, [&](const SessionView* session) {
    return (state == "stalled" && !session->is_stalled) ||
           (state == "deadlocked" && session->deadlock == kNoDeadlock) || !fits(*session, words);
  });
  const std::string digits = request.parameter("page");
  std::size_t page = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), page);
  const std::size_t pages =
      std::max<std::size_t>((chosen.size() + kRowsInPage - 1) / kRowsInPage, 1);
  page = std::min(page, pages - 1);
  const Sessions rest = Sessions(chosen).subspan(page * kRowsInPage);
  return JsonObject()
      .add("total", chosen.size())
      .add("page", page)
      .add("pages", pages)
      .list("sessions", rest.first(std::min(rest.size(), kRowsInPage)), row_json)
      .str();
}

}  // namespace

Dashboard::Dashboard(const BusOptions& bus, const SurveyOptions& options)
    : options_(options), enquiry_(bus), last_request_(system_clock().now()) {
  refresh();
}

void Dashboard::tend() {
  const std::lock_guard lock(enquiry_mutex_);
  const TimePoint now = system_clock().now();
  if (now >= next_survey_ && now - last_request_.load() < kUnwatchedAfter) return refresh();
  enquiry_.listen(0ms);
}

// A node with a silent thread has a sum that is too low, and is left out.
Dashboard::Rates Dashboard::rates_for(const Survey& survey, TimePoint now) {
  const double seconds = std::chrono::duration<double>(now - picture().taken).count();
  const auto before = std::exchange(last_counts_, {});
  Rates rates;
  const auto add = [&](const std::string& key, std::uint64_t count, const std::string& sum) {
    last_counts_[key] = count;
    const auto old = before.find(key);
    if (old == before.end() || count < old->second) return;
    rates[key] = static_cast<double>(count - old->second) / seconds;
    if (!sum.empty()) rates[sum] += rates[key];
  };
  for (const auto& [id, node] : survey.nodes) {
    if (node.threads_heard != node.threads) continue;
    for (const auto& [name, count] : node.counters) {
      if (name.ends_with("_total")) add(name + '/' + id, count, name);
    }
  }
  std::vector<BusReport::Exchange> exchanges = counted_exchanges(survey);
  exchanges.resize(std::min(exchanges.size(), kMostExchangesInPage));
  for (const auto& exchange : exchanges) add("published/" + exchange.name, exchange.published, "");
  return rates;
}

void Dashboard::refresh() {
  const TimePoint began = system_clock().now();
  const std::shared_ptr<const Survey> survey = take_survey(enquiry_, options_);
  const Rates rates = rates_for(*survey, began);
  if (const auto sent = rates.find("messages_sent_total"); sent != rates.end()) {
    if (message_rates_.size() == kRateSamplesKept) message_rates_.erase(message_rates_.begin());
    message_rates_.emplace_back(sent->second);
  }
  std::vector<std::string> exchanges = exchange_rows(*survey);
  const std::size_t exchange_count = exchanges.size();
  exchanges.resize(std::min(exchange_count, kMostExchangesInPage));
  std::string overview = survey_json(*survey, kMostListedInPage)
                             .add("arrangement", survey->bus ? survey->bus->arrangement : "")
                             .add("exchange_count", exchange_count)
                             .list("exchanges", exchanges, std::identity())
                             .raw("rates", Value(Value::Map(rates.begin(), rates.end())).to_json())
                             .raw("message_rates", Value(message_rates_).to_json())
                             .str();
  next_survey_ = system_clock().now() + 1s + kPauseForEachSession * survey->sessions.size();
  Picture fresh{survey, began, std::move(overview)};
  const std::lock_guard lock(picture_mutex_);
  std::swap(picture_, fresh);
}

Dashboard::Picture Dashboard::picture() {
  const std::lock_guard lock(picture_mutex_);
  return picture_;
}

std::string Dashboard::session_detail(const Survey& survey, const std::string& id) {
  const bool is_id =
      id.size() == 32 && id.find_first_not_of("0123456789abcdef") == std::string::npos;
  const auto found =
      is_id ? survey.sessions.find(SessionId::from_string(id)) : survey.sessions.end();
  if (found == survey.sessions.end()) return "{}";
  SessionView shown = found->second;
  shown.roles.resize(std::min(shown.roles.size(), kMostRolesInPage));
  const std::lock_guard lock(enquiry_mutex_);
  return JsonObject()
      .raw("session", session_json(&shown))
      .add("role_count", found->second.roles.size())
      .raw("machines", Value(ask_for_machines(enquiry_, shown, options_.wait)).to_json())
      .str();
}

http::Response Dashboard::respond(const http::Request& request) {
  const TimePoint now = system_clock().now();
  last_request_ = now;
  if (const http::Response* const asset = find_asset(request.path)) return *asset;
  const Picture shown = picture();
  if (request.path == "/api/overview") {
    return json_response(JsonObject()
                             .add("age_ms", (now - shown.taken) / 1ms)
                             .raw("survey", shown.overview_json)
                             .str());
  }
  if (request.path == "/api/sessions") return json_response(session_rows(*shown.survey, request));
  if (request.path == "/api/session") {
    return json_response(session_detail(*shown.survey, request.parameter("id")));
  }
  return {404, "text/plain", "there is no such page\n"};
}

}  // namespace troupe::inspect
