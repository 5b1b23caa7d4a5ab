#include "reports/enquiry.hpp"

#include <fmt/core.h>

#include <bit>
#include <troupe/clock.hpp>
#include <troupe/detail/log.hpp>

namespace troupe::inspect {

Letter Letter::read(std::string_view bytes) {
  Reader in(bytes);
  const std::size_t fields = in.list();
  if (const std::uint64_t version = in.natural(); version != kVersion) {
    throw DecodeError(fmt::format("it has version {}, and this release {}", version, kVersion));
  }
  if (fields != 4) throw DecodeError("it does not have four fields");
  return {in.natural(), in.string(), in.rest()};
}

std::string Letter::write() const {
  std::string bytes;
  Writer out(bytes);
  out.list(4);
  out.natural(kVersion);
  out.natural(id);
  out.string(topic);
  out.raw(body);
  return bytes;
}

Enquiry::Enquiry(const BusOptions& options) : patience_(options.connect_timeout) {
  if (options.url.empty()) throw UsageError("name the bus with --bus URL or TROUPE_BUS");
  bus_ = connect(options);
}

void Enquiry::begin(Handler handler) {
  handler_ = std::move(handler);
  id_ = system_random().next();
  went_unheard_ = false;
}

void Enquiry::ask(std::string_view exchange, std::string_view topic, const Value& body,
                  std::string_view address) {
  if (is_connected_) bus_->publish(exchange, address, Letter{id_, topic, encode(body)}.write());
}

bool Enquiry::await_routing() {
  report_.reset();
  if (!is_connected_) return false;
  bus_->request_report();
  const std::uint64_t ticket = bus_->sync();
  const TimePoint deadline = system_clock().now() + patience_;
  while (synced_ < ticket && is_connected_ && system_clock().now() < deadline) {
    listen(std::chrono::milliseconds(20));
  }
  return synced_ >= ticket;
}

void Enquiry::listen(std::chrono::milliseconds longest) {
  bus_->wait(*this, longest);
  if (!refusal_.empty()) throw Error(std::exchange(refusal_, {}));
}

std::optional<std::size_t> Enquiry::listeners_of(std::string_view exchange) const {
  // RabbitMQ may have listeners that neither a client nor a bridge knows of.
  if (!report_ || (report_->arrangement != "broker" && report_->arrangement != "local")) return {};
  for (const BusReport::Exchange& each : report_->exchanges) {
    if (each.name == exchange) return each.bindings;
  }
  return {};
}

void Enquiry::on_message(const Delivery& message) {
  try {
    const Letter answer = Letter::read(message.body);
    if (answer.id == id_ && handler_) handler_(message.sender, answer);
  } catch (const DecodeError& error) {
    if (!std::has_single_bit(++unreadable_)) return;
    log::warn(fmt::format("cannot read an answer from {}: {}", message.sender, error.what()));
  }
}

void Enquiry::on_returned(const Delivery& /*message*/, ReturnReason reason, std::string_view why) {
  if (reason == ReturnReason::refused) refusal_ = why;
  went_unheard_ |= reason == ReturnReason::unroutable;
}

}  // namespace troupe::inspect
