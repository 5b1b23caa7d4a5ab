#include "session/records.hpp"

#include <fmt/core.h>

#include <troupe/limits.hpp>

namespace troupe::detail {
namespace {

constexpr std::size_t kMessageFields = 5;
constexpr std::size_t kMessageFieldsWithIncarnations = 8;

}  // namespace

void check_message_size(std::string_view label, std::size_t payload_bytes) {
  constexpr std::size_t kLabelBytes = 1024;
  if (label.size() > kLabelBytes) {
    throw Error(fmt::format("a label has {} bytes; the limit is {}", label.size(), kLabelBytes));
  }
  if (payload_bytes > limits::kPayloadBytes) {
    throw Error(fmt::format("the payload of {} has {} bytes; the limit is {}, so send it in parts",
                            label, payload_bytes, limits::kPayloadBytes));
  }
}

RecordHead read_record_head(Reader& in) {
  const std::size_t size = in.list();
  if (size == 0) throw DecodeError("a record is empty");
  const std::uint64_t kind = in.natural();
  if (kind > static_cast<std::uint64_t>(RecordKind::plain)) {
    throw DecodeError("record kind " + std::to_string(kind) + " is unknown");
  }
  return {static_cast<RecordKind>(kind), size - 1};
}

void skip_later_fields(RecordHead head, std::size_t known_count, Reader& in) {
  for (std::size_t field = known_count; field < head.field_count; ++field) in.skip();
}

void write_record(Writer out, const MessageRecord& record) {
  out.list(1 + (record.known != nullptr ? kMessageFieldsWithIncarnations : kMessageFields));
  out.natural(static_cast<std::uint8_t>(record.kind));
  Codec<SessionId>::write(out, record.session);
  out.natural(record.from.slot);
  out.natural(record.to.slot);
  out.string(record.label);
  out.bytes(record.payload);
  if (record.known == nullptr) return;
  out.natural(record.from.incarnation);
  out.natural(record.to.incarnation);
  Codec<KnownIncarnations>::write(out, *record.known);
}

MessageRecord read_message_record(RecordHead head, Reader& in, KnownIncarnations& known) {
  if (head.field_count != kMessageFields && head.field_count < kMessageFieldsWithIncarnations) {
    throw DecodeError("a message record is cut short");
  }
  using Number = Codec<std::uint32_t>;
  MessageRecord record{head.kind,          Codec<SessionId>::read(in),
                       {Number::read(in)}, {Number::read(in)},
                       in.string(),        in.bytes()};
  if (head.field_count == kMessageFields) return record;
  record.from.incarnation = Number::read(in);
  record.to.incarnation = Number::read(in);
  known = Codec<KnownIncarnations>::read(in);
  record.known = &known;
  skip_later_fields(head, kMessageFieldsWithIncarnations, in);
  return record;
}

}  // namespace troupe::detail
