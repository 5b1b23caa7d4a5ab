#include "src/connection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <utility>

#include "src/names.hpp"
#include "src/wire.hpp"

namespace troupe::bus {
namespace {

constexpr Milliseconds kFirstRedial{10};
constexpr Milliseconds kLongestRedial{500};
constexpr Milliseconds kRebindDelay{250};
constexpr Milliseconds kCancelCheck{50};
constexpr Milliseconds kFirstFailureLog{5'000}, kFailureLogPause{60'000};
constexpr std::size_t kOpenTickets = std::size_t{1} << 20U;

struct DeafListener final : BusListener {
  void on_message(const Delivery& /*message*/) override {}
};

BusListener& deaf_listener() {
  static DeafListener listener;
  return listener;
}

}  // namespace

Connection::Connection(CircuitMaker make_circuit, const std::string& place,
                       const BusOptions& options)
    : make_circuit_(std::move(make_circuit)), timer_(now()) {
  const Instant deadline = now() + bounded(options.connect_timeout);
  while (true) {
    wait(deaf_listener(), std::min(kCancelCheck, time_until(deadline)));
    if (state_ == State::up) return;
    if (failure_is_permanent_) {
      throw Error(fmt::format("cannot connect to {}: {}", place, last_failure_));
    }
    if (options.cancelled && options.cancelled()) {
      throw Error(fmt::format("stopped while connecting to {}", place));
    }
    if (now() < deadline) continue;
    throw Error(fmt::format(
        "cannot connect to {} within {}: {}", place, text::format_duration(options.connect_timeout),
        last_failure_.empty() ? "no answer; check the host and the port" : last_failure_));
  }
}

Connection::~Connection() {
  listener_ = &deaf_listener();
  state_ = State::down;
}

void Connection::declare(std::string_view exchange, ExchangeKind kind) {
  submit({.verb = Verb::declare, .id = ++last_id_, .exchange = exchange, .kind = kind});
}

void Connection::remove(std::string_view exchange) { submit({Verb::remove, ++last_id_, exchange}); }

void Connection::bind(std::string_view exchange, std::string_view key) {
  submit({Verb::bind, ++last_id_, exchange, {}, key});
}

void Connection::unbind(std::string_view exchange, std::string_view key) {
  submit({Verb::unbind, ++last_id_, exchange, {}, key});
}

void Connection::bind_exchange(std::string_view source, std::string_view destination,
                               std::string_view key) {
  submit({Verb::bind_exchange, ++last_id_, source, destination, key});
}

void Connection::unbind_exchange(std::string_view source, std::string_view destination,
                                 std::string_view key) {
  submit({Verb::unbind_exchange, ++last_id_, source, destination, key});
}

void Connection::publish(std::string_view exchange, std::string_view key, std::string_view body) {
  submit({.verb = Verb::publish, .exchange = exchange, .key = key, .body = body});
}

void Connection::send(std::string_view address, std::string_view body) {
  submit({.verb = Verb::send, .key = address, .body = body});
}

std::uint64_t Connection::sync() {
  if (tickets_.size() + held_.size() >= kOpenTickets) {
    throw Error(fmt::format("{} requests are unanswered; call poll before sync", kOpenTickets));
  }
  submit({Verb::sync, ++last_id_});
  return last_id_;
}

void Connection::request_report() { submit({Verb::report}); }

void Connection::submit(const Request& request) {
  if (const std::string fault = form_fault(request); !fault.empty()) {
    throw Error(fmt::format("cannot {}: {}", name_of(request.verb), fault));
  }
  burst_.count(request.body.size());
  if (const std::string fault = backlog_fault(request, backlog_bytes()); !fault.empty()) {
    rejections_.push(rejection(request, address_, ReturnReason::full, fault));
  } else if (state_ == State::up) {
    transmit(request);
  } else {
    held_bytes_ += held_.emplace_back(encode_request(request)).size() + kMessageOverheadBytes;
  }
}

void Connection::transmit(const Request& request) {
  if (request.verb < Verb::publish) declarations_.record(request);
  if (request.verb == Verb::sync) tickets_.insert(request.id);
  circuit_->transmit(request);
}

std::size_t Connection::backlog_bytes() const {
  return state_ == State::up ? circuit_->backlog_bytes() : held_bytes_;
}

bool Connection::writable() const { return state_ == State::up && !circuit_->congested(); }

bool Connection::poll(BusListener& listener) {
  listener_ = &listener;
  if (timer_ && now() >= *timer_) on_timer();
  if (burst_.is_due()) check_burst();
  for (int left = kEventsPerPoll; left > 0 && !rejections_.empty(); --left) {
    accept(decode_event(rejections_.pop()));
  }
  const bool more = state_ != State::down && circuit_->poll();
  if (state_ == State::down) circuit_.reset();
  return more || !rejections_.empty();
}

int Connection::descriptor() const {
  const int of_circuit = circuit_ ? circuit_->descriptor() : -1;
  return of_circuit >= 0 ? of_circuit : never_ready_.descriptor();
}

Milliseconds Connection::poll_interval() const {
  return std::min({circuit_ ? circuit_->poll_interval() : kForever,
                   timer_ ? time_until(*timer_) : kForever, burst_.time_until_check()});
}

Offer Connection::accept(const Event& event) {
  if (state_ == State::down && event.kind > EventKind::refused) return Offer::gone;
  burst_.count(event.message.body.size());
  switch (event.kind) {
    case EventKind::message:
      listener_->on_message(event.message);
      break;
    case EventKind::returned:
      listener_->on_returned(event.message, event.reason, event.text);
      break;
    case EventKind::refused:
      if (declarations_.refuse(event.id)) {
        listener_->on_refused(event.text);
      } else if (!timer_) {
        timer_ = now() + kRebindDelay;
      }
      break;
    case EventKind::synced:
      on_synced(event.id);
      break;
    case EventKind::report:
      listener_->on_report(decode_report(event.message.body));
      break;
    case EventKind::welcome:
      on_welcome(event.text);
      break;
    case EventKind::goodbye:
      on_goodbye(event.text, event.permanent);
      break;
    default:
      break;
  }
  return Offer::taken;
}

void Connection::on_welcome(std::string_view address) {
  if (address_.empty()) {
    address_ = address;
    state_ = State::up;
  } else if (address != address_) {
    on_goodbye(fmt::format("the bus now calls {} {}", address_, address), true);
  } else {
    state_ = State::restoring;
    declarations_.restore(*circuit_);
    restoring_id_ = ++last_id_;
    circuit_->transmit({Verb::sync, restoring_id_});
  }
}

void Connection::on_restored() {
  state_ = State::up;
  redial_delay_ = {};
  for (const std::uint64_t ticket : tickets_) circuit_->transmit({Verb::sync, ticket});
  for (; !held_.empty(); held_.pop_front()) transmit(decode_request(held_.front()));
  held_bytes_ = 0;
  listener_->on_reconnected();
}

void Connection::on_synced(std::uint64_t id) {
  if (state_ == State::restoring && id == restoring_id_) return on_restored();
  if (tickets_.erase(id) > 0) listener_->on_synced(id);
}

void Connection::on_goodbye(std::string_view cause, bool permanent) {
  const std::string earlier_failure = std::exchange(last_failure_, text::printable(cause));
  if (state_ == State::up) {
    next_failure_log_ = now() + kFirstFailureLog;
  } else if (!address_.empty()) {
    log_failed_redial(permanent && (!failure_is_permanent_ || last_failure_ != earlier_failure));
  }
  failure_is_permanent_ = permanent;
  redial_delay_ = std::clamp(2 * redial_delay_, kFirstRedial, kLongestRedial);
  timer_ = now() + redial_delay_;
  if (std::exchange(state_, State::down) == State::up) listener_->on_disconnected(last_failure_);
}

// The listener hears only of the break, so the log says why it lasts.
void Connection::log_failed_redial(bool is_urgent) {
  if (now() < (is_urgent ? last_failure_log_ + kFirstFailureLog : next_failure_log_)) return;
  last_failure_log_ = now();
  next_failure_log_ = now() + kFailureLogPause;
  log::warn(fmt::format("{} cannot connect again: {}", address_, last_failure_));
}

void Connection::check_burst() {
  if (!burst_.has_ended(backlog_bytes())) return;
  return_free_memory();
  if (circuit_) circuit_->release_memory();
}

void Connection::on_timer() {
  timer_.reset();
  if (state_ != State::down) return declarations_.retry(*circuit_);
  circuit_.reset();
  try {
    circuit_ = make_circuit_(*this);
    state_ = State::dialling;
  } catch (const Error& error) {
    on_goodbye(error.what(), true);
  }
}

}  // namespace troupe::bus
