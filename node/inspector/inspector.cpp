#include "inspector/inspector.hpp"

#include <fmt/core.h>

#include <deque>
#include <troupe/detail/log.hpp>
#include <troupe/limits.hpp>

#include "inspector/machines.hpp"
#include "inspector/names.hpp"
#include "inspector/page_writer.hpp"
#include "inspector/tracer.hpp"
#include "reports/counters.hpp"
#include "reports/enquiry.hpp"
#include "runtime/snapshots.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kViolationsKept = 50;
constexpr std::size_t kMostListings = 16;
constexpr std::chrono::seconds kListingPatience{15};

class Inspector final : public Observer {
 public:
  explicit Inspector(Worker& worker) : worker_(worker), tracer_(worker) {}

  void listen_on(std::string_view exchange) {
    worker_.port().subscribe(std::string(exchange),
                             [this](const Delivery& each) { on_question(each); });
    worker_.bus().declare(exchange, ExchangeKind::fanout);
    worker_.bus().bind(exchange, "");
    // A key without these rights makes a node that works, but cannot be looked into.
    worker_.port().sync([this, exchange](const std::string& refusal) {
      if (refusal.empty() || worker_.index() != 0) return;
      log::info(fmt::format("this node will not answer questions to {}: {}", exchange, refusal));
    });
  }

  void on_session_started(LocalSession& session) override { tracer_.on_session_started(session); }
  void on_step(RoleState& role, const Edge& edge, const Payload& payload) override {
    tracer_.on_step(role, edge, payload);
  }
  void on_session_ended(const LocalSession& session) override { tracer_.on_session_ended(session); }

  void on_violation(const Violation& violation) override {
    if (violations_.size() == kViolationsKept) violations_.pop_front();
    violations_.emplace_back(worker_.context().now(), violation);
    violations_.back().second.what = without_values(violation.what);
    tracer_.on_violation(violation);
  }

  std::shared_ptr<void> on_wait(std::optional<SessionId> session) override {
    const ActorCell* const actor = ActorCell::running(worker_.context().scheduler());
    return actor != nullptr ? waits_->add(actor->id(), session) : nullptr;
  }

 private:
  /// The sessions that an asker has yet to be told of.
  struct Listing {
    std::vector<SessionId> left;
    TimerId expiry;
  };

  void on_question(const Delivery& delivery) {
    if (!delivery.key.empty() && delivery.key != worker_.bus().address()) return;
    const inspect::Letter question = inspect::Letter::read(delivery.body);
    const std::string asker(delivery.sender);
    try {
      answer(asker, question, delivery.exchange == inspect::kPayloadExchange);
    } catch (const Error& error) {
      reply(asker, question, "error",
            encode(fmt::format("node {}: {}", worker_.options().name, error.what())));
    }
  }

  void answer(const std::string& asker, const inspect::Letter& question, bool with_payloads) {
    const auto body = decode<Value>(question.body);
    if (question.topic == "trace") return tracer_.start(asker, question.id, body, with_payloads);
    if (question.topic == "untrace") {
      tracer_.stop(asker);
      return reply(asker, question, "untraced", encode(Value()));
    }
    if (with_payloads) throw Error("only traces are asked for on this exchange");
    if (question.topic == "survey") {
      reply(asker, question, "summary", encode(summary()));
      begin_listing(asker);
      send_page(asker, question, true);
    } else if (question.topic == "more") {
      send_page(asker, question, false);
    } else if (question.topic == "machines") {
      const SessionShell* const session =
          worker_.sessions().find(SessionId::from_string(body.as_string()));
      reply(asker, question, "machines",
            encode(session != nullptr ? machines_of(snapshot_of(*session, kMostMachines))
                                      : Value::List()));
    } else {
      throw Error(fmt::format("this release knows no question '{:.64}'", question.topic));
    }
  }

  void reply(const std::string& asker, const inspect::Letter& question, std::string_view topic,
             const std::string& body) {
    worker_.bus().send(asker, inspect::Letter{question.id, topic, body}.write());
  }

  [[nodiscard]] Value::List actor_types() const {
    Value::List types;
    for (const TypeSnapshot& type : snapshot_of_types(worker_)) {
      types.emplace_back(Value::Map{{"name", type.name},
                                    {"actors", type.actors},
                                    {"roles", Value::List(type.roles.begin(), type.roles.end())},
                                    {"exchange", type.exchange}});
    }
    return types;
  }

  [[nodiscard]] Value summary() const {
    const NodeCounters now = worker_.read_counters();
    Value::Map counters;
    for (const inspect::CounterInfo& each : inspect::kCounters) {
      counters.emplace_back(each.name, now.*each.field);
    }
    Value::List violations;
    for (const auto& [time, violation] : violations_) {
      const auto age_ms = (worker_.context().now() - time) / std::chrono::milliseconds(1);
      violations.emplace_back(Value::Map{{"age_ms", age_ms}, {"violation", violation.to_value()}});
    }
    return Value::Map{{"node", worker_.options().name},
                      {"node_id", worker_.peers().thread(0).address().text()},
                      {"version", kVersion},
                      {"threads", worker_.options().threads},
                      {"counters", std::move(counters)},
                      {"types", actor_types()},
                      {"violations", std::move(violations)}};
  }

  void begin_listing(const std::string& asker) {
    if (!listings_.contains(asker) && listings_.size() == kMostListings) {
      throw Error(fmt::format("{} others are listing its sessions; try again", kMostListings));
    }
    std::vector<SessionId>& left = listings_[asker].left;
    left.clear();
    for (const Ref<SessionShell>& session : worker_.sessions().all()) left.push_back(session->id());
  }

  void send_page(const std::string& asker, const inspect::Letter& question, bool is_first) {
    const auto found = listings_.find(asker);
    if (found == listings_.end()) throw Error("the listing of its sessions has expired");
    Listing& listing = found->second;
    PageWriter writer(*waits_, worker_.context().now());
    if (is_first) writer.add_actor_waits();
    for (; !listing.left.empty() && !writer.is_full(); listing.left.pop_back()) {
      if (const SessionShell* const session = worker_.sessions().find(listing.left.back())) {
        writer.add(snapshot_of(*session, PageWriter::kMostRoles));
      }
    }
    const inspect::Page page = writer.finish(listing.left.empty());
    worker_.context().timers().cancel(listing.expiry);
    if (page.is_last) {
      listings_.erase(found);
    } else {
      listing.expiry = worker_.context().timers().at(worker_.context().after(kListingPatience),
                                                     [this, asker] { listings_.erase(asker); });
    }
    if (!writer.labels().empty()) reply(asker, question, "labels", encode(writer.labels()));
    reply(asker, question, "page", encode(page));
  }

  Worker& worker_;
  Tracer tracer_;
  std::shared_ptr<ActorWaits> waits_ = std::make_shared<ActorWaits>();
  std::deque<std::pair<TimePoint, Violation>> violations_;
  std::map<std::string, Listing> listings_;
};

}  // namespace

void attach_inspector(Worker& worker) {
  auto inspector = std::make_unique<Inspector>(worker);
  inspector->listen_on(inspect::kExchange);
  inspector->listen_on(inspect::kPayloadExchange);
  worker.context().set_observer(std::move(inspector));
}

}  // namespace troupe::detail
