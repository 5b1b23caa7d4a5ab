#pragma once

#include <troupe/session.hpp>

/// What links carry. Each record is a list that starts with its kind; docs/wire.md describes them.
/// Views point into the frame that is being read, or into the sender's own strings.
namespace troupe::detail {

enum class RecordKind : std::uint8_t {
  message,
  call,
  call_return,
  credit,
  retired,
  done,
  close,
  fail,
  end,
  invite,
  offer,
  decline,
  start,
  release,
  plain,
};

/// The start arguments of a role that was given none: an empty list.
inline constexpr std::string_view kNoArguments = "\x90";

/// Bytes that hold msgpack of their own, so that a bad payload cannot spoil the frame around it.
struct Sealed {
  std::string_view bytes;
};

/// A Failure's value. Its size has a limit of its own, since a Value takes many times its bytes.
struct Report {
  static constexpr std::size_t kMostBytes = std::size_t{1} << 20U;

  Report(Value value = {}) : value(std::move(value)) {}

  Value value;
};

/// One role instance. The incarnation counts introductions, and is 0 for a declared role.
struct RoleAddress {
  std::uint32_t slot = 0;
  std::uint32_t incarnation = 0;

  bool operator==(const RoleAddress&) const = default;
};

/// For each introduced role, the newest incarnation that the sender has dealt with or heard of.
using KnownIncarnations = std::vector<std::uint32_t>;

/// A message, or the notice of a call or its return. It has a codec of its own: the last three
/// fields are left out in sessions with no introduced roles.
struct MessageRecord {
  RecordKind kind = RecordKind::message;
  SessionId session;
  RoleAddress from, to;
  std::string_view label;
  std::string_view payload;
  const KnownIncarnations* known = nullptr;
};

struct CreditRecord {
  static constexpr RecordKind kKind = RecordKind::credit;
  SessionId session;
  RoleAddress reader, sender;
  std::uint32_t amount = 0;
  TROUPE_FIELDS(session, reader.slot, sender.slot, amount, reader.incarnation, sender.incarnation)
};

/// Every incarnation of the slot below this one has ended.
struct RetiredRecord {
  static constexpr RecordKind kKind = RecordKind::retired;
  SessionId session;
  std::uint32_t slot = 0;
  std::uint32_t below = 0;
  TROUPE_FIELDS(session, slot, below)
};

/// All of the sender's roles have ended, or rest at an initial accept. The counts show whether a
/// connect that would wake one is still on its way.
struct DoneRecord {
  static constexpr RecordKind kKind = RecordKind::done;
  SessionId session;
  std::uint64_t accepted = 0;
  std::vector<std::uint64_t> connects;  ///< To each party, or empty for none.
  TROUPE_FIELDS(session, accepted, connects)
};

/// The sender's roles send nothing after this.
struct CloseRecord {
  static constexpr RecordKind kKind = RecordKind::close;
  SessionId session;
  TROUPE_FIELDS(session)
};

/// `fail` proposes a cause to the first living party, and `end` is that party's ruling.
template <RecordKind Kind>
struct FailureRecord {
  static constexpr RecordKind kKind = Kind;
  SessionId session;
  Report failure;
  TROUPE_FIELDS(session, failure)
};
using FailRecord = FailureRecord<RecordKind::fail>;
using EndRecord = FailureRecord<RecordKind::end>;

/// An introduced role's actor is known only on its own thread. An invitation from elsewhere has
/// this number, which is no actor's, and names the role in place of a type.
inline constexpr std::uint64_t kIntroducedActor = 2;

struct InviteRecord {
  static constexpr RecordKind kKind = RecordKind::invite;
  SessionId session;
  std::uint32_t slot = 0;
  /// Proves that an answer comes from someone who was invited to this very slot.
  std::uint64_t ticket = 0;
  std::string_view protocol, digest, role;
  Parameters parameters;
  std::string_view type;    ///< Empty for any.
  std::uint64_t actor = 0;  ///< 0 for a new one.
  Sealed arguments;
  std::string_view node;
  /// The address of the inviter's heart, which answers for it while it is busy.
  std::string_view heart{};
  std::string_view label{};
  TROUPE_FIELDS(session, slot, ticket, protocol, digest, role, parameters, type, actor, arguments,
                node)
  static constexpr auto kOptionalFields = std::tuple(&InviteRecord::heart, &InviteRecord::label);
};

struct OfferRecord {
  static constexpr RecordKind kKind = RecordKind::offer;
  SessionId session;
  std::uint32_t slot = 0;
  std::uint64_t ticket = 0;
  std::uint64_t actor = 0;
  std::string_view type, node;
  TROUPE_FIELDS(session, slot, ticket, actor, type, node)
};

struct DeclineRecord {
  static constexpr RecordKind kKind = RecordKind::decline;
  SessionId session;
  std::uint32_t slot = 0;
  std::uint64_t ticket = 0;
  std::string_view reason;
  TROUPE_FIELDS(session, slot, ticket, reason)
};

struct StartRecord {
  struct Party {
    std::string_view address, node;
    TROUPE_FIELDS(address, node)
  };
  struct Grant {
    std::uint32_t party = 0;
    std::uint64_t actor = 0;
    std::string_view type;
    TROUPE_FIELDS(party, actor, type)
  };

  static constexpr RecordKind kKind = RecordKind::start;
  SessionId session;
  std::vector<Party> parties;  ///< The creator first.
  std::vector<Grant> grants;   ///< For each slot of a declared role.
  /// The address of each party's heart, or an empty one where the creator knows of none.
  std::vector<std::string_view> hearts{};
  TROUPE_FIELDS(session, parties, grants)
  static constexpr auto kOptionalFields = std::tuple(&StartRecord::hearts);
};

/// An offer was not taken.
struct ReleaseRecord {
  static constexpr RecordKind kKind = RecordKind::release;
  SessionId session;
  std::uint32_t slot = 0;
  std::uint64_t actor = 0;
  TROUPE_FIELDS(session, slot, actor)
};

struct PlainRecord {
  static constexpr RecordKind kKind = RecordKind::plain;
  std::uint64_t actor = 0;
  std::uint64_t sender = 0;
  std::string_view sender_type, label;
  Sealed payload;
  TROUPE_FIELDS(actor, sender, sender_type, label, payload)
};

struct RecordHead {
  RecordKind kind;
  std::size_t field_count;
};

/// Throws Error for a label or a payload past its limit, and for a label that is not UTF-8.
void check_message(std::string_view label, std::size_t payload_bytes);

RecordHead read_record_head(Reader& in);
void write_record(Writer out, const MessageRecord& record);
/// `known` receives the record's incarnations, if it has any.
MessageRecord read_message_record(RecordHead head, Reader& in, KnownIncarnations& known);

/// Visits a record's `kOptionalFields`. They come last, and empty ones at the end are left out.
template <class Record>
void for_optional_fields(Record& record, const auto& visit) {
  if constexpr (requires { Record::kOptionalFields; }) {
    std::apply([&](auto... member) { (visit(record.*member), ...); }, Record::kOptionalFields);
  }
}

template <class Record>
void write_record(Writer out, const Record& record) {
  std::size_t seen = 0, kept = 0;
  for_optional_fields(record, [&](const auto& field) {
    ++seen;
    if (!field.empty()) kept = seen;
  });
  const auto write = [&]<class... T>(const T&... fields) { (Codec<T>::write(out, fields), ...); };
  out.list(1 + std::tuple_size_v<decltype(record.troupe_fields())> + kept);
  write(static_cast<std::uint8_t>(Record::kKind));
  std::apply(write, record.troupe_fields());
  for_optional_fields(record, [&](const auto& field) {
    if (kept == 0) return;
    --kept;
    write(field);
  });
}

/// Fields past those that this version knows are skipped, which leaves room to add some.
void skip_later_fields(RecordHead head, std::size_t known_count, Reader& in);

template <class Record>
Record read_record(RecordHead head, Reader& in) {
  Record record;
  constexpr std::size_t kFields = std::tuple_size_v<decltype(record.troupe_fields())>;
  if (head.kind != Record::kKind || head.field_count < kFields) {
    throw DecodeError("a record is cut short or out of place");
  }
  const auto read = [&]<class... T>(T&... fields) { ((fields = Codec<T>::read(in)), ...); };
  std::apply(read, record.troupe_fields());
  std::size_t fields_read = kFields;
  for_optional_fields(record, [&](auto& field) {
    if (head.field_count > fields_read++) read(field);
  });
  skip_later_fields(head, fields_read, in);
  return record;
}

/// Records of one stream keep their order. Each session is one, and plain messages are another.
template <class Record>
SessionId stream_of(const Record& record) {
  return record.session;
}
inline constexpr SessionId kPlainStream{};
inline SessionId stream_of(const PlainRecord& /*record*/) { return kPlainStream; }

/// The bytes of a user's that a record carries, which are what can make it large.
inline std::size_t payload_bytes_of(const auto& /*record*/) { return 0; }
inline std::size_t payload_bytes_of(const MessageRecord& record) { return record.payload.size(); }
inline std::size_t payload_bytes_of(const PlainRecord& record) {
  return record.payload.bytes.size();
}
inline std::size_t payload_bytes_of(const InviteRecord& record) {
  return record.arguments.bytes.size();
}

}  // namespace troupe::detail

template <>
struct troupe::Codec<troupe::detail::Sealed> {
  static void write(Writer& out, detail::Sealed sealed) { out.bytes(sealed.bytes); }
  static detail::Sealed read(Reader& in) { return {in.bytes()}; }
};

template <>
struct troupe::Codec<troupe::detail::Report> {
  static void write(Writer& out, const detail::Report& report) { out.value(report.value); }
  static detail::Report read(Reader& in) {
    const std::string_view bytes = in.skip();
    if (bytes.size() > detail::Report::kMostBytes) throw DecodeError("a failure is past the limit");
    return decode<Value>(bytes);
  }
};
