#include "src/amqp/pipeline.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <utility>

#include "src/names.hpp"
#include "src/wire.hpp"

namespace troupe::bus::amqp {
namespace {

constexpr std::size_t kFrameEnvelopeBytes = 8;
constexpr const char* kInboxDeleted = "RabbitMQ deleted the inbox";

}  // namespace

void check(int status) {
  if (status == AMQP_STATUS_OK) return;
  throw Error(fmt::format("the connection to RabbitMQ broke: {}", amqp_error_string2(status)));
}

Pipeline::Pipeline(amqp_connection_state_t socket, const AmqpSettings& settings,
                   const std::string& address, const Quota& quota, EventQueue& events)
    : socket_(socket),
      settings_(settings),
      address_(address),
      events_(events),
      dialect_(Dialect::of(socket, settings)),
      topology_(settings, dialect_, address, quota, *this) {}

void Pipeline::push(const Request& request) {
  if (request.verb == Verb::publish) topology_.count_published(request.exchange);
  backlog_bytes_ += waiting_.emplace_back(encode_request(request)).size() + kMessageOverheadBytes;
}

void Pipeline::advance() {
  awaits_socket_ = false;
  while (!blocked_ && write_next()) continue;
}

// Returns false if it has to wait: for the socket, for an answer or for a request.
bool Pipeline::write_next() {
  if (taken_tag_ != 0) {
    if (!socket_has_room()) return false;
    check(acknowledge(std::exchange(taken_tag_, 0))(socket_));
  } else if (!unwritten_body_.empty()) {
    if (!socket_has_room()) return false;
    write_body_frame();
  } else if (closed_) {
    if (!socket_has_room()) return false;
    reopen_channel();
  } else if (call_) {
    return write_call();
  } else if (topology_.time_until_chore() == Milliseconds(0)) {
    if (!written_.empty()) return false;
    topology_.begin_chore();
  } else if (waiting_.empty()) {
    return false;
  } else if (decode_request(waiting_.front()).is_message()) {
    if (!socket_has_room()) return false;
    begin_message();
  } else {
    if (!written_.empty()) return false;
    begin_other();
  }
  return true;
}

bool Pipeline::write_call() {
  const bool is_written = call_->unwritten.empty();
  if ((is_written && rescue_.time_until_due() > Milliseconds(0)) || !socket_has_room())
    return false;
  for (const Method& method : is_written ? rescue_.begin() : std::exchange(call_->unwritten, {})) {
    check(method(socket_));
  }
  return true;
}

bool Pipeline::socket_has_room() {
  pollfd ready{amqp_get_sockfd(socket_), POLLOUT, 0};
  awaits_socket_ = poll(&ready, 1, 0) <= 0;
  return !awaits_socket_;
}

void Pipeline::begin_message() {
  Message& message = written_.emplace_back(Message{std::move(waiting_.front()), ++last_tag_});
  waiting_.pop_front();
  const Request request = decode_request(message.frame);
  const bool to_inbox = request.verb == Verb::send;
  message.awaits_marker = !to_inbox || request.body.size() > largest_send_bytes_;
  const std::string exchange = to_inbox ? "" : settings_.exchange(request.exchange);
  const std::string key = to_inbox ? settings_.inbox(request.key) : std::string(request.key);
  amqp_basic_properties_t properties{};
  properties._flags = AMQP_BASIC_USER_ID_FLAG | AMQP_BASIC_REPLY_TO_FLAG;
  properties.user_id = bytes_of(identity_of(address_));
  properties.reply_to = bytes_of(address_);

  if (request.body.size() <= kWriteBytes) {
    check(amqp_basic_publish(socket_, kRequestChannel, bytes_of(exchange), bytes_of(key), true,
                             false, &properties, bytes_of(request.body)));
    if (message.awaits_marker) check(select_confirms()(socket_));
    return;
  }
  amqp_basic_publish_t publish{0, bytes_of(exchange), bytes_of(key), true, false};
  check(amqp_send_method(socket_, kRequestChannel, AMQP_BASIC_PUBLISH_METHOD, &publish));
  amqp_frame_t header{AMQP_FRAME_HEADER, kRequestChannel, {}};
  header.payload.properties = {AMQP_BASIC_CLASS, request.body.size(), &properties, {}};
  check(amqp_send_frame(socket_, &header));
  unwritten_body_ = request.body;
}

void Pipeline::write_body_frame() {
  const auto room = static_cast<std::size_t>(amqp_get_frame_max(socket_)) - kFrameEnvelopeBytes;
  amqp_frame_t frame{AMQP_FRAME_BODY, kRequestChannel, {}};
  frame.payload.body_fragment = bytes_of(unwritten_body_.substr(0, std::min(room, kWriteBytes)));
  check(amqp_send_frame(socket_, &frame));
  unwritten_body_.remove_prefix(frame.payload.body_fragment.len);
  if (unwritten_body_.empty() && written_.back().awaits_marker) check(select_confirms()(socket_));
}

void Pipeline::begin_other() {
  current_ = std::move(waiting_.front());
  waiting_.pop_front();
  uncharge(current_);
  const Request request = decode_request(current_);
  if (request.verb == Verb::sync) {
    events_.push({.kind = EventKind::synced, .id = request.id});
  } else {
    topology_.begin(request);
  }
}

void Pipeline::call(std::vector<Method> methods, Topology::Continuation then) {
  const std::size_t count = methods.size();
  call_ = Call{std::move(methods), count, std::move(then)};
}

void Pipeline::call_on_queue(const std::string& queue, std::vector<Method> methods,
                             Topology::Continuation then) {
  if (dialect_.may_keep_lost_queues && amqp_get_channel_max(socket_) >= kRescueChannel)
    rescue_.watch(queue);
  call(std::move(methods), [this, then = std::move(then)](const Failure* failure) {
    rescue_.stop_watching();
    then(failure);
  });
}

void Pipeline::refuse(const Request& request, std::string_view explanation) {
  events_.push(rejection(request, address_, ReturnReason::refused, explanation));
}

void Pipeline::reopen_channel() {
  const Failure failure = *std::exchange(closed_, std::nullopt);
  check(confirm_close(kRequestChannel)(socket_));
  rescue_.stop_watching();
  last_tag_ = 0;
  Topology::Continuation then = call_ ? std::move(call_->then) : nullptr;
  if (!then) return_failed_message(failure);
  call({open_channel(kRequestChannel), select_confirms()}, [=](const Failure* again) {
    if (again != nullptr) throw Error(again->text);
    if (then) then(&failure);
  });
}

void Pipeline::return_failed_message(const Failure& failure) {
  const auto culprit = std::find_if(written_.begin(), written_.end(),
                                    [](const Message& message) { return message.awaits_marker; });
  if (culprit == written_.end()) throw Error(failure.text);
  const Request request = decode_request(culprit->frame);
  const bool is_missing = failure.code == AMQP_NOT_FOUND;
  // If a send's permission was taken away, which message failed is unknown. Connect anew.
  if (request.verb == Verb::publish && failure.mentions("'amq.default'")) {
    throw Error(failure.text);
  }
  std::string cause = is_missing ? "there is no such exchange" : "RabbitMQ says " + failure.text;
  if (failure.code == AMQP_PRECONDITION_FAILED && failure.mentions("user_id")) {
    cause += "; give the user of a bridge with keys the impersonator tag";
  } else if (failure.code == AMQP_PRECONDITION_FAILED && failure.mentions("max size")) {
    cause += "; raise its max_message_size";
  }
  events_.push(rejection(request, address_,
                         is_missing ? ReturnReason::unroutable : ReturnReason::refused,
                         cannot(request, cause)));
  for (auto dropped = std::prev(written_.end()); dropped != culprit; --dropped) {
    waiting_.push_front(std::move(dropped->frame));
  }
  std::for_each(written_.begin(), std::next(culprit),
                [&](const Message& done) { uncharge(done.frame); });
  written_.clear();
}

void Pipeline::on_method(amqp_channel_t channel, const amqp_method_t& method) {
  if (channel == kRescueChannel) {
    if (const Method answer = rescue_.on_method(method)) check(answer(socket_));
    return;
  }
  switch (method.id) {
    case AMQP_BASIC_ACK_METHOD: {
      const auto& ack = *static_cast<amqp_basic_ack_t*>(method.decoded);
      return on_confirm(ack.delivery_tag, ack.multiple != 0, true);
    }
    case AMQP_BASIC_NACK_METHOD: {
      const auto& nack = *static_cast<amqp_basic_nack_t*>(method.decoded);
      return on_confirm(nack.delivery_tag, nack.multiple != 0, false);
    }
    case AMQP_BASIC_CANCEL_METHOD: {
      const auto tag = view_of(static_cast<amqp_basic_cancel_t*>(method.decoded)->consumer_tag);
      if (tag == kInboxTag) throw Error(kInboxDeleted);
      return topology_.on_cancelled(tag);
    }
    case AMQP_CHANNEL_CLOSE_METHOD:
      closed_ = failure_of(*static_cast<amqp_channel_close_t*>(method.decoded));
      if (topology_.means_inbox_is_gone(*closed_)) throw Error(kInboxDeleted);
      if (channel == kRequestChannel) return;
      // The inbox went with this channel. A binding that may never work must not be restored.
      if (call_ && closed_->code == AMQP_ACCESS_REFUSED) call_->then(&*closed_);
      throw Error(closed_->text);
    default:
      on_reply();
  }
}

void Pipeline::on_connection_closed(const Failure& failure) {
  Dialect::learn(failure, settings_);
  const bool is_final = failure.code == AMQP_NOT_ALLOWED || failure.code == AMQP_NOT_IMPLEMENTED ||
                        failure.code == AMQP_COMMAND_INVALID;
  if (call_ && is_final) std::exchange(call_, std::nullopt)->then(&failure);
}

void Pipeline::on_reply() {
  if (call_) {
    if (--call_->replies_left == 0) std::exchange(call_, std::nullopt)->then(nullptr);
    return;
  }
  for (Message& message : written_) {
    if (!std::exchange(message.awaits_marker, false)) continue;
    const Request request = decode_request(message.frame);
    if (request.verb == Verb::send && request.body.size() > largest_send_bytes_)
      largest_send_bytes_ = request.body.size();
    break;
  }
  drop_settled();
}

void Pipeline::on_confirm(std::uint64_t tag, bool multiple, bool taken) {
  for (Message& message : written_) {
    if (message.tag > tag) break;
    if ((!multiple && message.tag != tag) || std::exchange(message.confirmed, true) || taken)
      continue;
    const Request request = decode_request(message.frame);
    events_.push(
        rejection(request, address_, ReturnReason::full,
                  cannot(request, "a consumer's backlog is full, or its cluster member is lost")));
  }
  drop_settled();
}

void Pipeline::drop_settled() {
  // A message that is still being written stays, whatever the server claims.
  const std::size_t kept = unwritten_body_.empty() ? 0 : 1;
  while (written_.size() > kept && written_.front().confirmed && !written_.front().awaits_marker) {
    uncharge(written_.front().frame);
    written_.pop_front();
  }
}

}  // namespace troupe::bus::amqp
