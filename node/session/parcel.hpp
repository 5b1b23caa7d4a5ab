#pragma once

#include <memory>
#include <troupe/detail/message_type.hpp>
#include <troupe/detail/outline.hpp>

#include "session/records.hpp"

namespace troupe::detail {

struct Parcel;

struct ParcelDeleter {
  void operator()(Parcel* parcel) const;
};
using ParcelPtr = std::unique_ptr<Parcel, ParcelDeleter>;

/// A message that waits to be read. Its value, or else its encoded payload, follows it in memory.
struct alignas(16) Parcel {
  /// What a message costs in credit on top of its payload.
  static constexpr std::uint32_t kOverhead = 64;

  /// Moves the value in.
  static ParcelPtr of_value(const MessageType& type, void* value, std::uint32_t cost);
  /// Throws DecodeError unless the payload is just that type.
  static ParcelPtr decoded(const MessageType& type, std::string_view payload);
  /// The label's text is kept only if the protocol has no such label, for the report.
  static ParcelPtr of_bytes(const MessageRecord& record, protocols::LabelId label);

  [[nodiscard]] void* value() { return this + 1; }
  [[nodiscard]] std::string_view payload() const {
    return {reinterpret_cast<const char*>(this + 1), cost - kOverhead};
  }
  [[nodiscard]] std::string_view unknown_label() const {
    return {payload().end(), storage_bytes - payload().size()};
  }
  /// The payload in either case; a value is encoded into `scratch`.
  std::string_view encoded(std::string& scratch);

  Parcel* next = nullptr;
  const MessageType* type = nullptr;  ///< Null for an encoded payload.
  std::unique_ptr<KnownIncarnations> known;
  protocols::LabelId label = protocols::kNone;
  std::uint32_t cost = kOverhead;
  std::uint32_t storage_bytes = 0;
  RecordKind kind = RecordKind::message;
};

}  // namespace troupe::detail
