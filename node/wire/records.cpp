#include "wire/records.hpp"

#include <endian.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <msgpack/pack.hpp>
#include <troupe/limits.hpp>
#include <utility>

#include "base/clean_text.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kMessageFields = 5;
constexpr std::size_t kMessageFieldsWithIncarnations = 8;

/// Gathers small pieces on the stack. A string's `append` costs more than packing them does, and
/// every message between nodes has ten.
class Gatherer {
 public:
  explicit Gatherer(Writer out) : out_(out) {}

  void write(const char* data, std::size_t size) {
    if (size > bytes_.size() - used_) {
      flush();
      return out_.raw({data, size});
    }
    std::copy_n(data, size, bytes_.data() + used_);
    used_ += size;
  }
  void flush() { out_.raw({bytes_.data(), std::exchange(used_, 0)}); }

 private:
  Writer out_;
  std::size_t used_ = 0;
  std::array<char, 64> bytes_;
};

}  // namespace

void check_message(std::string_view label, std::size_t payload_bytes) {
  constexpr std::size_t kLabelBytes = 1024;
  if (label.size() > kLabelBytes) {
    throw Error(fmt::format("a label has {} bytes; the limit is {}", label.size(), kLabelBytes));
  }
  if (!is_utf8(label)) {
    throw Error(fmt::format("the label '{}' is not UTF-8", clean_text(label, kLabelBytes)));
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

[[gnu::flatten]] void write_record(Writer out, const MessageRecord& record) {
  const std::array<std::uint64_t, 2> session = {htobe64(record.session.high),
                                                htobe64(record.session.low)};
  const auto label_bytes = static_cast<std::uint32_t>(record.label.size());
  Gatherer head(out);
  msgpack::packer<Gatherer>(head)
      .pack_array(1 + (record.known != nullptr ? kMessageFieldsWithIncarnations : kMessageFields))
      .pack_uint8(static_cast<std::uint8_t>(record.kind))
      .pack_bin(sizeof session)
      .pack_bin_body(reinterpret_cast<const char*>(session.data()), sizeof session)
      .pack_uint32(record.from.slot)
      .pack_uint32(record.to.slot)
      .pack_str(label_bytes)
      .pack_str_body(record.label.data(), label_bytes)
      .pack_bin(static_cast<std::uint32_t>(record.payload.size()));
  head.flush();
  out.raw(record.payload);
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
