#pragma once

#include <functional>
#include <troupe/bus.hpp>
#include <troupe/protocol.hpp>

#include "net/link.hpp"
#include "wire/records.hpp"

namespace troupe::test {

/// A client that writes a node's frames and records itself, and so can send what no node would.
class RawPeer : private BusListener {
 public:
  /// The node's address may be left for its first frame to tell.
  explicit RawPeer(std::unique_ptr<Bus> bus, std::string node = {})
      : bus_(std::move(bus)), node_(std::move(node)) {}

  [[nodiscard]] Bus& bus() { return *bus_; }
  [[nodiscard]] const std::string& node() const { return node_; }

  void send_frame(std::string_view frame) { bus_->send(node_, frame); }
  /// In the next data frame of a proper link.
  void send_records(std::string_view records);
  template <class Record>
  void send(const Record& record) {
    send_records(bytes_of(record));
  }
  /// Asks whichever node hosts the role to play it. The record's views point into the protocol.
  static detail::InviteRecord invitation(const Protocol& protocol, SessionId session,
                                         std::string_view role);
  void publish(const Protocol& protocol, const detail::InviteRecord& invitation);

  /// Takes in what has come, and acknowledges it.
  void poll();
  /// The records of that kind so far. Their views last as long as this object.
  template <class Record>
  std::vector<Record> received() {
    poll();
    std::vector<Record> found;
    for (const std::string& bytes : records_) {
      Reader in(bytes);
      const detail::RecordHead head = detail::read_record_head(in);
      if (head.kind == Record::kKind) found.push_back(detail::read_record<Record>(head, in));
    }
    return found;
  }
  /// Every byte so far.
  const std::string& heard();
  /// Whether the node has given this peer up.
  bool was_reset();

  template <class Record>
  static std::string bytes_of(const Record& record) {
    std::string bytes;
    detail::write_record(Writer(bytes), record);
    return bytes;
  }

 private:
  void on_message(const Delivery& message) override;

  std::unique_ptr<Bus> bus_;
  std::string node_;
  detail::Link link_{1};
  std::deque<std::string> records_;
  std::string heard_;
  bool was_reset_ = false;
};

}  // namespace troupe::test
