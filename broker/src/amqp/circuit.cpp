#include "src/amqp/circuit.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <utility>

#include "src/amqp/amqp.hpp"
#include "src/connection.hpp"
#include "src/descriptors.hpp"
#include "src/names.hpp"
#include "src/wire.hpp"

namespace troupe::bus::amqp {
namespace {

constexpr Milliseconds kClosingTime{1000};
// A chore that is due may still have to wait for its turn.
constexpr Milliseconds kChoreCheck{50};
// RabbitMQ closes a channel that owes an acknowledgement for its `consumer_timeout`.
constexpr std::chrono::minutes kLongestOpenTurn{4};

void watch(int epoll, int operation, int descriptor, std::uint32_t events) {
  epoll_event interest{events, {}};
  epoll_ctl(epoll, operation, descriptor, &interest);
}

// RabbitMQ checks `user_id` against the login, and nothing else. The rest is believed only if it
// agrees.
std::string sender_of(const amqp_basic_properties_t& properties) {
  if ((properties._flags & AMQP_BASIC_USER_ID_FLAG) == 0) return {};
  std::string owner = std::string(view_of(properties.user_id)) + ':';
  if (!is_plain_text(owner)) return {};  // With escapes it could be another user's name.
  if ((properties._flags & AMQP_BASIC_REPLY_TO_FLAG) == 0) return owner;
  const std::string_view claimed = view_of(properties.reply_to);
  const bool agrees = claimed.starts_with(owner) && is_word(claimed.substr(owner.size()));
  return agrees ? std::string(claimed) : owner;
}

std::string_view without_prefix(std::string_view name, std::string_view prefix) {
  return name.starts_with(prefix) ? name.substr(prefix.size()) : name;
}

}  // namespace

AmqpCircuit::AmqpCircuit(AmqpSettings settings, std::string address, const Quota& quota, Sink& sink)
    : AmqpCircuit(std::move(settings), std::move(address), quota, sink, nullptr) {
  watch(epoll_, EPOLL_CTL_ADD, dial_.emplace(settings_, address_, quota.backlog_bytes).descriptor(),
        EPOLLIN);
}

AmqpCircuit::AmqpCircuit(AmqpSettings settings, std::string address, const Quota& quota, Sink& sink,
                         Socket socket)
    : settings_(std::move(settings)),
      address_(std::move(address)),
      quota_(quota),
      sink_(&sink),
      epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  if (epoll_ < 0) throw Error(out_of_descriptors());
  if (socket) adopt(std::move(socket));
}

AmqpCircuit::~AmqpCircuit() {
  if (sink_ != nullptr && socket_) {
    close();
    await_end(now() + kClosingTime);
  }
  ::close(epoll_);
}

void AmqpCircuit::close() {
  sink_ = nullptr;
  if (dial_) dial_->cancel();
}

void AmqpCircuit::await_end(Instant deadline) {
  while (!ended_ && now() < deadline) {
    if (poll() || ended_) continue;
    pollfd ready{epoll_, POLLIN, 0};
    ::poll(&ready, 1, static_cast<int>(time_until(deadline).count()));
  }
}

void AmqpCircuit::transmit(const Request& request) {
  if (failure_ || !pipeline_) return;
  traffic_.count(request);
  if (request.verb == Verb::report) return report();
  if (const std::string fault = ownership_fault(request, identity_of(address_)); !fault.empty()) {
    events_.push(rejection(request, address_, ReturnReason::refused, fault));
    return;
  }
  pipeline_->push(request);
  guarded([&] { pipeline_->advance(); });
}

bool AmqpCircuit::poll() {
  if (ended_) return false;
  if (dial_) {
    std::optional<Dial::Result> result = dial_->take();
    if (!result) return false;
    finish_dial(std::move(*result));
  }
  bool more = emit_queued();
  if (!failure_ && !more) more = serve_socket();
  if (!events_.empty()) return true;
  if (!failure_) return more;
  ended_ = true;
  if (socket_ && sink_ != nullptr) settings_.lessons->last_break = now();
  emit({.kind = EventKind::goodbye, .text = *failure_, .permanent = failure_is_permanent_});
  return false;
}

void AmqpCircuit::finish_dial(Dial::Result result) {
  watch(epoll_, EPOLL_CTL_DEL, dial_->descriptor(), 0);
  dial_.reset();
  if (!result.socket) {
    failure_ = std::move(result.failure);
    failure_is_permanent_ = result.permanent;
    return;
  }
  adopt(std::move(result.socket));
}

void AmqpCircuit::adopt(Socket socket) {
  socket_ = std::move(socket);
  watch(epoll_, EPOLL_CTL_ADD, amqp_get_sockfd(socket_.get()), EPOLLIN);
  pipeline_.emplace(socket_.get(), settings_, address_, quota_, events_);
  events_.push({.kind = EventKind::welcome, .text = address_});
}

// Returns true if there may be more to read. Reading also sends and checks the heartbeats.
bool AmqpCircuit::serve_socket() {
  const timeval no_wait{0, 0};
  int left = kEventsPerPoll;
  for (; left > 0 && !failure_ && events_.empty(); --left) {
    if (sink_ != nullptr && !sink_->has_room()) {
      guarded([&] { beat_without_reading(); });
      return true;
    }
    amqp_maybe_release_buffers(socket_.get());
    amqp_frame_t frame{};
    const int status = amqp_simple_wait_frame_noblock(socket_.get(), &frame, &no_wait);
    if (status == AMQP_STATUS_TIMEOUT) break;
    Content* whole = nullptr;
    guarded([&] {
      check(status);
      whole = on_frame(frame);
    });
    if (whole != nullptr) on_content(frame.channel, std::exchange(*whole, {}));
  }
  acknowledge_turns();
  guarded([&] {
    pipeline_->advance();
    if (sink_ == nullptr && pipeline_->idle() && !std::exchange(close_sent_, true)) {
      check(close_connection()(socket_.get()));
    }
    watch_socket(pipeline_->awaits_socket());
  });
  return left == 0 || amqp_frames_enqueued(socket_.get()) || amqp_data_in_buffer(socket_.get());
}

// rabbitmq-c sends heartbeats only while it reads.
void AmqpCircuit::beat_without_reading() {
  if (now() < next_beat_) return;
  next_beat_ = now() + heartbeat() / 2;
  const amqp_frame_t frame{AMQP_FRAME_HEARTBEAT, 0, {}};
  check(amqp_send_frame(socket_.get(), &frame));
}

Milliseconds AmqpCircuit::heartbeat() const {
  return std::chrono::seconds(amqp_get_heartbeat(socket_.get()));
}

AmqpCircuit::Content* AmqpCircuit::on_frame(const amqp_frame_t& frame) {
  if (frame.channel == 0 || frame.channel > kConsumerChannel) {
    if (frame.frame_type != AMQP_FRAME_METHOD) return nullptr;
    frame.channel == kRescueChannel ? pipeline_->on_method(frame.channel, frame.payload.method)
                                    : on_connection_method(frame.payload.method);
    return nullptr;
  }
  Content& content = contents_.at(frame.channel - 1);
  if (frame.frame_type == AMQP_FRAME_METHOD) {
    on_channel_method(frame.channel, frame.payload.method, content);
    return nullptr;
  }
  if (frame.frame_type == AMQP_FRAME_HEADER) {
    if (frame.payload.properties.class_id != AMQP_BASIC_CLASS)
      throw Error("the server speaks no AMQP");
    content.sender =
        sender_of(*static_cast<amqp_basic_properties_t*>(frame.payload.properties.decoded));
    content.size = frame.payload.properties.body_size;
    if (content.size <= limits::kBodyBytes) content.body.reserve(content.size);
  } else if (frame.frame_type == AMQP_FRAME_BODY) {
    content.received += frame.payload.body_fragment.len;
    if (content.size <= limits::kBodyBytes)
      content.body.append(view_of(frame.payload.body_fragment));
  }
  return content.received >= content.size ? &content : nullptr;
}

void AmqpCircuit::on_channel_method(amqp_channel_t channel, const amqp_method_t& method,
                                    Content& content) {
  const auto begin_content = [&](const auto& fields) {
    content.exchange = as_text(view_of(fields.exchange));
    content.key = as_text(view_of(fields.routing_key));
  };
  if (method.id == AMQP_BASIC_DELIVER_METHOD) {
    const auto& delivery = *static_cast<amqp_basic_deliver_t*>(method.decoded);
    begin_content(delivery);
    content.turn = view_of(delivery.consumer_tag) == kInboxTag ? 0 : delivery.delivery_tag;
    content.is_copy = content.turn != 0 && delivery.redelivered != 0;
  } else if (method.id == AMQP_BASIC_RETURN_METHOD) {
    begin_content(*static_cast<amqp_basic_return_t*>(method.decoded));
  } else {
    pipeline_->on_method(channel, method);
  }
}

void AmqpCircuit::on_connection_method(const amqp_method_t& method) {
  if (method.id == AMQP_CONNECTION_BLOCKED_METHOD) {
    log::warn(fmt::format("RabbitMQ is {}, so {} waits to send",
                          view_of(static_cast<amqp_connection_blocked_t*>(method.decoded)->reason),
                          address_));
    pipeline_->set_blocked(true);
  } else if (method.id == AMQP_CONNECTION_UNBLOCKED_METHOD) {
    log::info(fmt::format("RabbitMQ takes messages from {} again", address_));
    pipeline_->set_blocked(false);
  } else if (method.id == AMQP_CONNECTION_CLOSE_METHOD) {
    amqp_connection_close_ok_t close_ok{};
    amqp_send_method(socket_.get(), 0, AMQP_CONNECTION_CLOSE_OK_METHOD, &close_ok);
    const Failure failure = failure_of(*static_cast<amqp_connection_close_t*>(method.decoded));
    pipeline_->on_connection_closed(failure);
    throw Error(
        fmt::format("RabbitMQ closed the connection: {}{}", failure.text,
                    failure.code == AMQP_INTERNAL_ERROR
                        ? "; if it lasts, see its log and 'A spoilt exchange' in docs/buses.md"
                        : ""));
  } else if (method.id == AMQP_CONNECTION_CLOSE_OK_METHOD) {
    throw Error("the connection is closed");
  }
}

void AmqpCircuit::on_content(amqp_channel_t channel, const Content& content) {
  if (content.turn != 0) note_turn(content.turn);
  if (content.is_copy) return;  // The consumer that had it first may have read it.
  const bool to_inbox = content.exchange.empty();
  const Request request{.verb = to_inbox ? Verb::send : Verb::publish,
                        .exchange = without_prefix(content.exchange, settings_.prefix),
                        .key = to_inbox ? without_prefix(content.key, settings_.inbox(""))
                                        : std::string_view(content.key),
                        .body = content.body};
  if (content.size > limits::kBodyBytes) {
    log::warn(fmt::format("dropped a message of {} bytes from '{}': the limit is {}", content.size,
                          content.sender, limits::kBodyBytes));
  } else if (channel == kRequestChannel) {
    emit(rejection(request, address_, ReturnReason::unroutable,
                   cannot(request, to_inbox ? "no connection has that address"
                                            : "no binding leads to a consumer")));
  } else {
    emit({.kind = EventKind::message,
          .message = {request.exchange, request.key, content.sender, content.body}});
  }
}

void AmqpCircuit::note_turn(std::uint64_t turn) {
  if (std::exchange(open_turn_, turn) == 0) acknowledge_by_ = now() + kLongestOpenTurn;
  if (sink_ != nullptr) sink_->call_roll(now());
}

// RabbitMQ passes over a consumer that does not acknowledge, so a bridge does only for a client
// that reads.
void AmqpCircuit::acknowledge_turns() {
  if (open_turn_ == 0) return;
  if (sink_ != nullptr && sink_->unanswered_since() && now() < acknowledge_by_) return;
  pipeline_->push_acknowledgement(std::exchange(open_turn_, 0));
}

void AmqpCircuit::watch_socket(bool for_writing) {
  if (std::exchange(watches_writing_, for_writing) == for_writing) return;
  watch(epoll_, EPOLL_CTL_MOD, amqp_get_sockfd(socket_.get()),
        for_writing ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

Milliseconds AmqpCircuit::poll_interval() const {
  if (!socket_) return kForever;
  return std::min(heartbeat() / 4, std::max(pipeline_->time_until_due(), kChoreCheck));
}

std::size_t AmqpCircuit::backlog_bytes() const {
  return pipeline_ ? pipeline_->backlog_bytes() : 0;
}

bool AmqpCircuit::congested() const {
  return Circuit::congested() || (pipeline_ && pipeline_->blocked());
}

void AmqpCircuit::describe(BusReport& report) const {
  if (pipeline_) pipeline_->topology().describe(report);
}

void AmqpCircuit::report() {
  BusReport report{"amqp", {{"connections", 1}, {"backlog_bytes", backlog_bytes()}}, {}};
  traffic_.describe(report);
  describe(report);
  events_.push({.kind = EventKind::report, .message = {{}, {}, {}, encode_report(report)}});
}

void AmqpCircuit::emit(const Event& event) {
  traffic_.count(event);
  if (sink_ != nullptr) sink_->accept(event);
}

bool AmqpCircuit::emit_queued() {
  for (int left = kEventsPerPoll; left > 0 && !events_.empty(); --left)
    emit(decode_event(events_.pop()));
  return !events_.empty();
}

}  // namespace troupe::bus::amqp

std::unique_ptr<troupe::Bus> troupe::bus::connect_amqp(const BusOptions& options) {
  const AmqpSettings settings = AmqpSettings::from(options);
  const auto make_circuit = [settings, address = settings.user + ':' + random_word()](Sink& sink) {
    return std::make_unique<amqp::AmqpCircuit>(settings, address, Quota{}, sink);
  };
  return std::make_unique<Connection>(make_circuit, settings.place(), options);
}
