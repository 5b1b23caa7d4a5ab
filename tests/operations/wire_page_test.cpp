// Holds docs/wire.md to the encoders and decoders that nodes use.

#include <gtest/gtest.h>

#include <map>
#include <set>
#include <sstream>
#include <troupe/bus.hpp>
#include <troupe/detail/text.hpp>

#include "net/heart.hpp"
#include "net/joiner.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "wire/frame.hpp"
#include "wire/records.hpp"

namespace troupe::detail {
namespace {

using Fields = std::map<std::string, std::string>;  // Each name, with its value's bytes.

struct Example {
  std::string json, bytes;
};

const std::string& page() {
  static const std::string text = test::read_bytes(test::source_path("docs/wire.md"));
  return text;
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) {
    parts.emplace_back(text::trim(part));
  }
  return parts;
}

std::string from_hex(std::string digits) {
  std::erase(digits, ' ');
  std::string bytes;
  for (std::size_t at = 0; at < digits.size(); at += 2) {
    bytes += static_cast<char>(std::stoi(digits.substr(at, 2), nullptr, 16));
  }
  return bytes;
}

std::vector<Example> examples(const std::string& language) {
  std::vector<Example> found;
  bool inside = false;
  for (const std::string& line : split(page(), '\n')) {
    if (line.starts_with("```")) {
      inside = line == "```" + language;
    } else if (inside && line.starts_with('=')) {
      found.back().bytes += from_hex(line.substr(1));
    } else if (inside) {
      if (found.empty() || !found.back().bytes.empty()) found.emplace_back();
      found.back().json += line;
    }
  }
  return found;
}

/// The field names of each kind, from the table whose second column has this title.
std::map<int, std::vector<std::string>> kinds_table(const std::string& title) {
  std::map<int, std::vector<std::string>> rows;
  const std::vector<std::string> lines =
      split(page().substr(page().find("| Kind | " + title)), '\n');
  for (std::size_t line = 2; !lines[line].empty(); ++line) {
    const std::vector<std::string> cells = split(lines[line], '|');
    rows[std::stoi(cells[1])] = split(cells[3], ',');
  }
  return rows;
}

/// Every kind below 128 that the decoder takes.
std::set<int> kinds_decoded(const std::string& before, void (*read)(Reader&)) {
  std::set<int> kinds;
  for (int kind = 0; kind < 128; ++kind) {
    const std::string bytes = before + static_cast<char>(kind);
    Reader in(bytes);
    try {
      read(in);
      kinds.insert(kind);
    } catch (const DecodeError&) {
    }
  }
  return kinds;
}

std::set<int> keys_of(const std::map<int, std::vector<std::string>>& table) {
  std::set<int> keys;
  for (const auto& [kind, fields] : table) keys.insert(kind);
  return keys;
}

void expect_json_shows_bytes(const Example& example) {
  Value::List values;
  for (Reader in(example.bytes); !in.at_end();) values.push_back(in.value());
  EXPECT_EQ(Value::from_json(Value(values).to_json()).to_json(),
            Value::from_json('[' + example.json + ']').to_json());
}

#define FIELD(name) \
  { #name, encode(r.name) }

Fields fields_of(const MessageRecord& r) {
  return {FIELD(session),
          {"from", encode(r.from.slot)},
          {"to", encode(r.to.slot)},
          FIELD(label),
          {"payload", encode(Sealed{r.payload})},
          {"from_incarnation", encode(r.from.incarnation)},
          {"to_incarnation", encode(r.to.incarnation)},
          {"known", r.known != nullptr ? encode(*r.known) : ""}};
}
Fields fields_of(const CreditRecord& r) {
  return {FIELD(session),
          {"reader", encode(r.reader.slot)},
          {"sender", encode(r.sender.slot)},
          FIELD(amount),
          {"reader_incarnation", encode(r.reader.incarnation)},
          {"sender_incarnation", encode(r.sender.incarnation)}};
}
Fields fields_of(const RetiredRecord& r) { return {FIELD(session), FIELD(slot), FIELD(below)}; }
Fields fields_of(const DoneRecord& r) { return {FIELD(session), FIELD(accepted), FIELD(connects)}; }
Fields fields_of(const CloseRecord& r) { return {FIELD(session)}; }
template <RecordKind Kind>
Fields fields_of(const FailureRecord<Kind>& r) {
  return {FIELD(session), {"failure", encode(Failure::from_value(r.failure.value).to_value())}};
}
Fields fields_of(const InviteRecord& r) {
  return {FIELD(session), FIELD(slot),       FIELD(ticket), FIELD(protocol), FIELD(digest),
          FIELD(role),    FIELD(parameters), FIELD(type),   FIELD(actor),    FIELD(arguments),
          FIELD(node),    FIELD(heart),      FIELD(label)};
}
Fields fields_of(const OfferRecord& r) {
  return {FIELD(session), FIELD(slot), FIELD(ticket), FIELD(actor), FIELD(type), FIELD(node)};
}
Fields fields_of(const DeclineRecord& r) {
  return {FIELD(session), FIELD(slot), FIELD(ticket), FIELD(reason)};
}
Fields fields_of(const StartRecord& r) {
  return {FIELD(session), FIELD(parties), FIELD(grants), FIELD(hearts)};
}
Fields fields_of(const ReleaseRecord& r) { return {FIELD(session), FIELD(slot), FIELD(actor)}; }
Fields fields_of(const PlainRecord& r) {
  return {FIELD(actor), FIELD(sender), FIELD(sender_type), FIELD(label), FIELD(payload)};
}

#undef FIELD

/// Decodes the record and encodes it again, and finds each value under the name that the page
/// gives.
template <class Record>
void expect_as_described(const Record& record, RecordKind kind, std::string_view bytes) {
  std::string again;
  write_record(Writer(again), record);
  EXPECT_EQ(text::hex(again), text::hex(bytes));
  const std::vector<std::string> names = kinds_table("Record").at(static_cast<int>(kind));
  Fields fields = fields_of(record);
  EXPECT_EQ(names.size(), fields.size());
  Reader in(bytes);
  const std::size_t count = read_record_head(in).field_count;
  for (std::size_t place = 0; place < count; ++place) {
    EXPECT_EQ(text::hex(fields[names.at(place)]), text::hex(in.skip())) << names[place];
  }
}

template <class... Records>
RecordKind check_record_among(std::string_view bytes) {
  Reader in(bytes);
  const RecordHead head = read_record_head(in);
  const bool is_listed =
      ((head.kind == Records::kKind &&
        (expect_as_described(read_record<Records>(head, in), head.kind, bytes), true)) ||
       ...);
  KnownIncarnations known;
  if (!is_listed) expect_as_described(read_message_record(head, in, known), head.kind, bytes);
  EXPECT_TRUE(in.at_end());
  return head.kind;
}

RecordKind check_record(std::string_view bytes) {
  return check_record_among<CreditRecord, RetiredRecord, DoneRecord, CloseRecord, FailRecord,
                            EndRecord, InviteRecord, OfferRecord, DeclineRecord, StartRecord,
                            ReleaseRecord, PlainRecord>(bytes);
}

// Nodes write headers at full width, so values are compared and not bytes.
void check_link_frame(FrameKind kind, Reader& in, const Value::List& shown, Joiner& joiner) {
  const LinkHeader header = read_link_header(kind, in);
  EXPECT_EQ(header.epoch, shown.at(2).as_unsigned());
  EXPECT_EQ(header.peer_epoch, shown.at(3).as_unsigned());
  EXPECT_EQ(header.sequence, shown.at(4).as_unsigned());
  EXPECT_EQ(header.acknowledged, shown.at(5).as_unsigned());
  const std::string written = link_frame(header);
  Reader again(written);
  for (std::size_t place = 0; place < 6; ++place) {
    EXPECT_EQ(again.natural(), shown[place].as_unsigned());
  }
  EXPECT_TRUE(again.at_end());
  while (kind == FrameKind::data && !in.at_end()) check_record(in.skip());
  if (kind == FrameKind::piece) {
    const std::optional<std::string> record = joiner.add(in);
    EXPECT_EQ(record.has_value(), shown.at(7).as_unsigned() == 0);
    if (record) check_record(*record);
  }
  EXPECT_TRUE(in.at_end() || Address::is_valid(in.string())) << "the greeting";
}

/// A heart that has a link to each of the beat's threads must find them all alive.
void check_beat_of_heart(std::string_view bytes, const Value::List& shown) {
  Heart heart(connect({"local://"}), {Address("bob:b1")}, std::chrono::seconds(1));
  const Value::List& threads = shown.at(4).as_list();
  for (const Value& thread : threads) heart.watch(0, Address(thread.as_list().at(0).as_string()));
  heart.on_message({"", "", shown.at(2).as_string(), bytes});
  for (const Value& thread : threads) {
    const Pulse pulse = heart.pulse_of(Address(thread.as_list().at(0).as_string()));
    EXPECT_EQ(pulse.beats, 1U);
    EXPECT_EQ(pulse.links_given_up, thread.as_list().at(1).as_unsigned());
  }
}

TEST(WirePage, EveryRecordHasARowAndAnExampleThatNodesReadAndWrite) {
  std::set<int> shown;
  for (const Example& example : examples("records")) {
    SCOPED_TRACE(example.json);
    expect_json_shows_bytes(example);
    shown.insert(static_cast<int>(check_record(example.bytes)));
  }
  const std::set<int> kinds = kinds_decoded("\x91", [](Reader& in) { read_record_head(in); });
  EXPECT_EQ(shown, kinds);
  EXPECT_EQ(keys_of(kinds_table("Record")), kinds);
}

TEST(WirePage, EveryFrameHasARowAndAnExampleThatNodesReadAndWrite) {
  std::set<int> shown;
  Joiner joiner;
  for (const Example& example : examples("frames")) {
    SCOPED_TRACE(example.json);
    expect_json_shows_bytes(example);
    Reader in(example.bytes);
    const FrameKind kind = read_frame_kind(in);
    shown.insert(static_cast<int>(kind));
    EXPECT_TRUE(example.bytes.starts_with(start_frame(kind)));
    const Value::List values = Value::from_json('[' + example.json + ']').as_list();
    if (kind == FrameKind::invitation) {
      EXPECT_EQ(check_record(in.skip()), RecordKind::invite);
    } else if (kind == FrameKind::heartbeat) {
      EXPECT_NE(identity_of(in.string()), "");
      if (values.size() > 3) {
        check_beat_of_heart(example.bytes, values);
        continue;
      }
    } else {
      check_link_frame(kind, in, values, joiner);
    }
    EXPECT_TRUE(in.at_end());
  }
  const std::set<int> kinds =
      kinds_decoded(encode(kWireVersion), [](Reader& in) { read_frame_kind(in); });
  EXPECT_EQ(shown, kinds);
  EXPECT_EQ(keys_of(kinds_table("Frame")), kinds);
}

template <class Enum>
void expect_row_names_all(const std::string& key) {
  const std::size_t start = page().find("| `" + key + "` |");
  const std::string row = page().substr(start, page().find('\n', start) - start);
  try {
    for (int value = 0;; ++value) {
      EXPECT_CONTAINS(row, '`' + std::string(name_of(static_cast<Enum>(value))) + '`');
    }
  } catch (const std::out_of_range&) {
  }
}

TEST(WirePage, EveryCauseAndKindOfViolationIsNamed) {
  expect_row_names_all<Failure::Cause>("cause");
  expect_row_names_all<Violation::Kind>("kind");
}

}  // namespace
}  // namespace troupe::detail
