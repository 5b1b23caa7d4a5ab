#pragma once

#include <memory>
#include <troupe/detail/outline.hpp>

#include "base/charge.hpp"
#include "role/payload.hpp"
#include "wire/records.hpp"

namespace troupe::detail {

class Parcel;

struct ParcelDeleter {
  void operator()(Parcel* parcel) const;
};
using ParcelPtr = std::unique_ptr<Parcel, ParcelDeleter>;

/// A message that waits to be read. Its value, or else its encoded payload, follows it in memory.
class alignas(16) Parcel {
 public:
  /// What a message costs in credit on top of its payload.
  static constexpr std::uint32_t kOverhead = 64;
  static std::uint32_t cost_of(std::size_t payload_bytes) {
    return static_cast<std::uint32_t>(kOverhead + payload_bytes);
  }

  /// Moves the value in.
  static ParcelPtr of_value(const MessageType& type, void* value, std::uint32_t cost,
                            const KnownIncarnations* known = nullptr);
  /// Throws DecodeError unless the payload is just that type.
  static ParcelPtr decoded(const MessageType& type, std::string_view payload);
  /// The label's text is kept only if the protocol has no such label, for the report.
  static ParcelPtr of_bytes(const MessageRecord& record, protocols::LabelId label,
                            Charge charge = {});

  [[nodiscard]] RecordKind kind() const { return kind_; }
  [[nodiscard]] protocols::LabelId label() const { return label_; }
  [[nodiscard]] std::uint32_t cost() const { return cost_; }
  /// Null for an encoded payload.
  [[nodiscard]] const MessageType* type() const { return type_; }
  [[nodiscard]] const KnownIncarnations* known() const { return known_.get(); }

  [[nodiscard]] void* value() { return this + 1; }
  [[nodiscard]] std::string_view bytes() const {
    return {reinterpret_cast<const char*>(this + 1), cost_ - kOverhead};
  }
  [[nodiscard]] Payload payload() {
    return type_ != nullptr ? Payload{type_, value()} : Payload{nullptr, nullptr, bytes()};
  }
  [[nodiscard]] std::string_view unknown_label() const { return {bytes().end(), label_bytes_}; }

  /// For the queue that holds it.
  [[nodiscard]] Parcel* next() const { return next_; }
  void set_next(Parcel* next) { next_ = next; }
  void destroy();

 private:
  static ParcelPtr allocate(std::size_t storage_bytes);
  void set_known(const KnownIncarnations& known);

  Parcel* next_ = nullptr;
  const MessageType* type_ = nullptr;
  std::unique_ptr<const KnownIncarnations> known_;
  /// To the quota of the peer that sent it.
  [[no_unique_address]] Charge charge_;
  protocols::LabelId label_ = protocols::kNone;
  std::uint32_t cost_ = kOverhead;
  std::uint8_t size_class_ = 0;
  std::uint8_t label_bytes_ = 0;
  RecordKind kind_ = RecordKind::message;
};

inline void ParcelDeleter::operator()(Parcel* parcel) const { parcel->destroy(); }

}  // namespace troupe::detail
