#include "src/server/switchboard.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>
#include <utility>

#include "src/descriptors.hpp"
#include "src/names.hpp"
#include "src/server/roll_call.hpp"
#include "src/wire.hpp"

namespace troupe::bus {
namespace {

constexpr std::size_t kKeepingUpBytes = std::size_t{256} << 10U;
constexpr std::size_t kSecretBytes = 64;
constexpr std::size_t kStrangersInARound = 1024;
// Whoever guesses a route gets its frames, if the owner's connection has just broken.
constexpr std::size_t kUnguessableRouteBytes = 16;
// Kept free, so that a client can still come in to be told why it cannot stay.
constexpr int kSpareDescriptors = 8;

}  // namespace

class Switchboard::Client final : public Sink {
 public:
  Client(Switchboard& board, const Source& source, std::string address, std::string_view secret)
      : route(source.route),
        key_name(source.identity),
        address(std::move(address)),
        secret(secret),
        descriptor(source.descriptor),
        rights(board.keys_ != nullptr ? board.keys_->rights_of(source.identity) : nullptr),
        board_(board),
        meter_(std::make_shared<Meter>(board.total_)) {}

  Offer accept(const Event& event) override {
    if (event.kind == EventKind::goodbye) return say_goodbye(event);
    if (departed_ || cut_off) return Offer::gone;
    if (event.kind == EventKind::message) {
      const bool is_large = event.message.body.size() >= kKeepingUpBytes;
      if (!has_room() || (is_large && is_past_ceiling())) return Offer::full;
    } else if (ignores_answers()) {
      log::warn(fmt::format("dismissed {}, which does not read its answers", address));
      dismiss("the client does not read the broker's answers", false);
      return Offer::gone;
    }
    welcomed |= event.kind == EventKind::welcome;
    if (board_.outlet_.send(route, encode_event(event), meter_)) {
      board_.traffic_.count(event);
      return Offer::taken;
    }
    cut_off = true;
    last_frame = board_.frames_;
    board_.cut_off_.insert(this);
    return Offer::gone;
  }

  [[nodiscard]] bool has_room() const override {
    const std::size_t backlog = meter_->bytes();
    return backlog < board_.limits_.quota.backlog_bytes &&
           (backlog < kKeepingUpBytes ||
            board_.total_->bytes() < board_.limits_.total_backlog_bytes);
  }

  void call_roll(Instant time) override {
    if (!ignores_answers() && roll_call.begin(time)) accept({.kind = EventKind::roll_call});
  }

  [[nodiscard]] std::optional<Instant> unanswered_since() const override {
    return roll_call.unanswered_since();
  }

  void dismiss(std::string_view cause, bool permanent) {
    accept({.kind = EventKind::goodbye, .text = cause, .permanent = permanent});
  }

  void depart() {
    if (!std::exchange(departed_, true)) board_.departed_.push_back(this);
  }

  const std::string route, key_name, address, secret;
  const int descriptor;
  const Rights* const rights;
  bool welcomed = false;
  /// Its connection has ended, but its last frames may be unread.
  bool cut_off = false;
  std::uint64_t last_frame = 0;
  RollCall roll_call;
  std::unique_ptr<Attachment> attachment;

 private:
  Offer say_goodbye(const Event& goodbye) {
    if (!departed_ && !cut_off) board_.outlet_.send(route, encode_event(goodbye), meter_);
    depart();
    return Offer::gone;
  }

  // Answers have room beyond that for messages: enough for all that a client may have on its way.
  [[nodiscard]] bool ignores_answers() const {
    const BrokerLimits& limits = board_.limits_;
    return meter_->bytes() >= (is_past_ceiling()
                                   ? kKeepingUpBytes
                                   : 2 * (limits.quota.backlog_bytes + limits.body_bytes));
  }

  // Without this, one large message to many clients that only seem to keep up would have no bound.
  [[nodiscard]] bool is_past_ceiling() const {
    const BrokerLimits& limits = board_.limits_;
    return board_.total_->bytes() >= 2 * (limits.total_backlog_bytes + limits.body_bytes);
  }

  Switchboard& board_;
  std::shared_ptr<Meter> meter_;
  bool departed_ = false;
};

Switchboard::Switchboard(Backend& backend, Outlet& outlet, const KeyList* keys,
                         const BrokerLimits& limits)
    : backend_(backend), outlet_(outlet), keys_(keys), limits_(limits) {}

Switchboard::~Switchboard() = default;

void Switchboard::on_frame(const Source& source, std::string_view frame) {
  ++frames_;
  Request request;
  try {
    request = decode_request(frame);
  } catch (const DecodeError& error) {
    return on_malformed(source, error.what());
  }
  if (request.verb == Verb::hello) {
    on_hello(source, request);
  } else if (Client* client = find(source)) {
    on_request(*client, request);
  } else if (request.verb != Verb::bye) {
    turn_away(source, "the broker does not know this connection; say hello first", false);
  }
  drop_departed();
}

void Switchboard::on_malformed(const Source& source, std::string_view cause) {
  ++frames_;
  ++malformed_;
  const std::string text = fmt::format("the broker cannot read a frame: {}", cause);
  if (Client* client = find(source)) {
    client->dismiss(text, true);
    drop_departed();
  } else {
    turn_away(source, text, true);
  }
}

void Switchboard::probe(int descriptor) {
  for (const auto& [route, client] : by_route_) {
    if (client->descriptor == descriptor) client->accept({.kind = EventKind::pong});
  }
  drop_departed();
}

// ZeroMQ reads from its connections in turn, so one that misses a whole round has nothing left.
void Switchboard::drop_cut_off(bool all_is_read) {
  const std::size_t round = by_route_.size() + kStrangersInARound;
  for (Client* client : cut_off_) {
    if (all_is_read || frames_ - client->last_frame > round) client->depart();
  }
  drop_departed();
}

void Switchboard::drop_departed() {
  for (; !departed_.empty(); departed_.pop_back()) {
    Client& client = *departed_.back();
    cut_off_.erase(&client);
    if (log::enabled(log::Level::debug)) log::debug(fmt::format("{} left", client.address));
    const auto count = connections_of_.find(client.key_name);
    if (--count->second == 0) connections_of_.erase(count);
    by_address_.erase(client.address);
    by_route_.erase(by_route_.find(client.route));
  }
}

void Switchboard::on_hello(const Source& source, const Request& hello) {
  if (keys_ != nullptr && keys_->rights_of(source.identity) == nullptr) {
    return turn_away(source, "the broker does not list this key", true);
  }
  if (keys_ != nullptr && source.route.size() < kUnguessableRouteBytes) {
    return turn_away(
        source,
        fmt::format("set ZMQ_ROUTING_ID to {} or more random bytes", kUnguessableRouteBytes), true);
  }
  if (!is_word(hello.key) || hello.body.size() > kSecretBytes) {
    return turn_away(source,
                     fmt::format("hello takes a name of {}, and a secret of at most {} bytes",
                                 kWordRule, kSecretBytes),
                     true);
  }
  std::string address = fmt::format(
      "{}:{}", keys_ != nullptr ? std::string(source.identity) : backend_.keyless_identity(),
      hello.key);
  const auto holder = by_address_.find(address);
  if (holder != by_address_.end() && (hello.body.empty() || holder->second->secret != hello.body)) {
    return turn_away(source, fmt::format("another connection holds the address {}", address),
                     false);
  }
  // A route that is said hello on again starts afresh, whoever had it.
  if (const auto old = by_route_.find(source.route); old != by_route_.end()) old->second->depart();
  if (holder != by_address_.end()) holder->second->dismiss("the client connected again", false);
  drop_departed();

  // The kernel gives out the lowest descriptor that is free, so all below this one were in use.
  if (source.descriptor >= descriptor_limit() - kSpareDescriptors) {
    return turn_away_at_limit(source, out_of_descriptors("the broker"));
  }
  std::size_t& connections = connections_of_[std::string(source.identity)];
  if (connections >= limits_.connections) {
    return turn_away_at_limit(
        source, fmt::format("the broker allows an identity {} connections; close some, "
                            "or raise its --max-connections",
                            limits_.connections));
  }
  ++connections;
  ++admitted_;
  if (log::enabled(log::Level::debug)) log::debug(fmt::format("{} connected", address));
  auto& client = by_route_[std::string(source.route)];
  client = std::make_unique<Client>(*this, source, std::move(address), hello.body);
  by_address_[client->address] = client.get();
  client->attachment = backend_.attach(client->address, *client);
}

void Switchboard::on_request(Client& client, const Request& request) {
  if (request.verb == Verb::bye) return client.depart();
  if (!client.welcomed) return client.dismiss("a request came before the welcome", true);
  client.last_frame = frames_;
  traffic_.count(request);
  std::string fault = form_fault(request, limits_.body_bytes);
  if (fault.empty()) fault = ownership_fault(request, identity_of(client.address));
  if (fault.empty() && client.rights != nullptr) fault = client.rights->fault(request);
  if (!fault.empty()) {
    const std::string exchange = as_text(request.exchange), key = as_text(request.key);
    Event event = rejection(request, client.address, ReturnReason::refused, fault);
    event.message.exchange = exchange;
    event.message.key = key;
    client.accept(event);
  } else if (request.verb == Verb::ping) {
    client.accept({.kind = EventKind::pong});
  } else if (request.verb == Verb::present) {
    client.roll_call.on_answer();
    client.attachment->on_present();
  } else if (request.verb == Verb::report) {
    report_to(client);
  } else {
    if (request.verb == Verb::sync && request.id == kRollCallOfferId) client.roll_call.on_offer();
    client.attachment->transmit(request);
  }
}

void Switchboard::turn_away_at_limit(const Source& source, const std::string& cause) {
  turn_away(source, cause, false);
  if (now() < next_limit_log_) return;
  next_limit_log_ = now() + std::chrono::seconds(10);
  log::warn("turned a client away: " + cause);
}

void Switchboard::turn_away(const Source& source, std::string_view cause, bool permanent) {
  if (strangers_->bytes() >= kBacklogMarkBytes) return;
  const Event goodbye{.kind = EventKind::goodbye, .text = cause, .permanent = permanent};
  outlet_.send(source.route, encode_event(goodbye), strangers_);
}

Switchboard::Client* Switchboard::find(const Source& source) {
  const auto found = by_route_.find(source.route);
  if (found == by_route_.end()) return nullptr;
  if (found->second->key_name == source.identity) return found->second.get();
  // ZeroMQ gives a route to one connection at a time, so the client that had it is gone.
  found->second->depart();
  drop_departed();
  return nullptr;
}

std::map<int, std::string> Switchboard::clients() const {
  std::map<int, std::string> clients;
  for (const auto& [address, client] : by_address_) clients.emplace(client->descriptor, address);
  return clients;
}

BusReport Switchboard::report() const {
  BusReport report;
  report.counters = {{"connections", by_route_.size()},
                     {"connections_total", admitted_},
                     {"backlog_bytes", total_->bytes()},
                     {"malformed_frames_total", malformed_},
                     {"denied_keys_total", denied_keys_}};
  traffic_.describe(report);
  backend_.describe(report);
  return report;
}

void Switchboard::report_to(Client& client) {
  BusReport report = this->report();
  const auto hidden = std::erase_if(report.exchanges, [&](const BusReport::Exchange& exchange) {
    return client.rights != nullptr && !client.rights->has_any_on(exchange.name);
  });
  report.complete &= hidden == 0;
  client.accept({.kind = EventKind::report, .message = {{}, {}, {}, encode_report(report)}});
}

}  // namespace troupe::bus
