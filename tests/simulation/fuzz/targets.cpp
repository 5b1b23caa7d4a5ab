#include "simulation/fuzz/targets.hpp"

#include <stdexcept>
#include <troupe/testing.hpp>

#include "simulation/raw_peer.hpp"

namespace troupe::fuzzing {
namespace {

using detail::FrameKind;
using detail::RecordKind;
using test::RawPeer;
using Samples = std::vector<std::string>;

/// Ends one frame, or one run of records. No msgpack value starts with its first byte.
constexpr std::string_view kBreak = "\xc1\xc1";
constexpr std::size_t kMostPieces = 24;
constexpr SessionId kRunning{1, 1}, kForming{2, 2}, kUnknown{3, 3};

void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(std::string("does not hold: ") + what);
}

template <class T>
bool decodes_as(std::string_view bytes) {
  try {
    decode<T>(bytes);
    return true;
  } catch (const DecodeError&) {
    return false;
  }
}

void read_msgpack(std::string_view input) {
  decodes_as<std::map<std::string, std::vector<std::int32_t>>>(input);
  decodes_as<std::vector<double>>(input);
  decodes_as<ActorRef>(input);
  std::optional<std::string_view> skipped;
  try {
    skipped = Reader(input).skip();
  } catch (const DecodeError&) {
    return require(!decodes_as<Value>(input), "what cannot be skipped cannot be read");
  }
  const auto value = decode<Value>(*skipped);
  const std::string canonical = encode(value);
  require(encode(decode<Value>(canonical)) == canonical, "a value survives encoding");
  // Keys that are not strings are quoted again at each level, so the text can grow fast.
  if (canonical.size() < 24) require(!value.to_json().empty(), "a value has a JSON form");
}

const Samples& msgpack_samples() {
  static const Samples samples = {
      encode(Value(Value::List{1, -200, 70'000, UINT64_MAX, 1.5, true, Value(), "text"})),
      encode(Value(Value::Map{{"a", Value::List{1, 2}}, {"b", Value::List{}}})),
      encode(Value(Value::List{Bytes(300, 7), Value::Extension{3, Bytes(4, 1)}})),
      encode(ActorRef{"a:b", 5, "Type"}), std::string(70, '\x91')};
  return samples;
}

// The node plays Host, with every construct that gives a record a meaning.
const Protocol& fuzzed_protocol() {
  static const Protocol protocol = Protocol::parse({{"Fuzz.scr", R"(
    global protocol Party(role Caller, role Host, role Guest[1..N]) {
      rec Again {
        choice at Caller {
          item(n: nat, names: list<str>) from Caller to Host where n < 100;
          par[i:1..N] { pass(int) from Host to Guest[i]; back(int) from Guest[i] to Host within 5s; }
          continue Again;
        } or {
          Caller introduces Friend;
          meet() from Caller to Host;
          Host introduces Waiter;
          hello() from Friend to Host;
          menu() from Host to Friend;
          order() from Friend to Waiter;
          continue Again;
        } or {
          aside() from Caller to Host;
          Aside(Caller, Host, new Helper);
          continue Again;
        } or {
          end() from Caller to Host;
          end() from Host to Guest[1..N];
        }
      }
    }
    global protocol Aside(role Caller, role Host, role Helper) {
      ask() from Caller to Host;
      ask() from Host to Helper;
    })"}},
                                                   "Party", {{}, {}, false});
  return protocol;
}

/// A node in two sessions of the fuzzed client, one running and one forming, and in one of its own.
class FuzzedNode {
 public:
  FuzzedNode() {
    StandIns(fuzzed_protocol(), {.steps = 1000}).host(node_, {"Host"});
    const Protocol aside = fuzzed_protocol().callee(0);
    node_.host_dynamic("Bystander", {{aside, "Caller"}}, [](Role& c) {
      c.sleep(std::chrono::milliseconds(100));
      c.send("Host", "ask");
    });
    bystander_ =
        node_.create(aside, {Player("Caller", "Bystander").here(), Player("Host", "StandIn").here(),
                             Player("Helper", "StandIn").here()});
    for (const SessionId& id : {kRunning, kForming})
      peer.publish(fuzzed_protocol(), RawPeer::invitation(fuzzed_protocol(), id, "Host"));
    bed_.run();
    peer.send(start_of(kRunning, peer.received<detail::OfferRecord>().at(0).actor));
    bed_.run();
  }

  detail::StartRecord start_of(SessionId id, std::uint64_t actor) {
    return {id,
            {{peer.bus().address(), "raw"}, {peer.node(), "node"}},
            {{0, 1, "Raw"}, {1, actor, "StandIn"}, {0, 2, "Raw"}, {0, 3, "Raw"}}};
  }

  /// Whatever comes, the node's own session completes, and a client that falls silent leaves
  /// nothing.
  void feed(std::string_view input, void (RawPeer::*send)(std::string_view)) {
    for (std::size_t count = 0; count < kMostPieces && !input.empty(); ++count) {
      const std::string_view piece = input.substr(0, input.find(kBreak));
      (peer.*send)(piece);
      bed_.run();
      input.remove_prefix(std::min(input.size(), piece.size() + kBreak.size()));
    }
    bed_.advance(std::chrono::milliseconds(200));
    require(bystander_->wait().ok(), "another session completes");
    for (int second = 0; node_.counters().sessions + node_.counters().actors > 0; ++second) {
      require(second < 30, "everything is freed");
      bed_.advance(std::chrono::seconds(1));
    }
  }

 private:
  static NodeOptions hasty() {
    NodeOptions options;
    options.failure_timeout = std::chrono::seconds(1);
    options.stack_kib = 2048;  // AddressSanitizer's frames are large.
    return options;
  }

  TestBed bed_;
  Node& node_ = bed_.add_node("node", hasty());
  std::optional<Session> bystander_;

 public:
  RawPeer peer{bed_.connect("raw")};
};

const Samples& record_samples() {
  static const Samples samples = [] {
    FuzzedNode node;
    const std::uint64_t actor = node.peer.received<detail::OfferRecord>().at(1).actor;
    const detail::KnownIncarnations known = {1, 1};
    const detail::KnownIncarnations none = {0, 0};
    const auto message = [&](detail::RoleAddress from, detail::RoleAddress to,
                             std::string_view label, std::string_view payload = "\x90",
                             RecordKind kind = RecordKind::message) {
      return RawPeer::bytes_of(detail::MessageRecord{kind, kRunning, from, to, label, payload,
                                                     from.incarnation != 0 ? &known : &none});
    };
    Violation violation;
    violation.allowed = {"x"};
    const Value failure = Failure{Failure::Cause::violation, "Host", "why", violation}.to_value();
    Samples all = {
        message({0}, {1}, "item", encode_list(5, Samples{"a"})),
        message({2}, {1}, "back", encode_list(1)) + message({3}, {1}, "back", encode_list(1)),
        message({0}, {1}, "meet") + message({4, 1}, {1}, "hello") +
            message({4, 1}, {5, 1}, "order"),
        message({0}, {1}, "aside") + message({0}, {1}, "Aside", encode_list(0), RecordKind::call),
        message({0}, {1}, "Aside", encode_list(0, kUnknown, failure), RecordKind::call_return),
        message({0}, {1}, "end"),
        RawPeer::bytes_of(detail::CreditRecord{kRunning, {2}, {1}, 64}),
        RawPeer::bytes_of(detail::RetiredRecord{kRunning, 4, 2}),
        RawPeer::bytes_of(detail::DoneRecord{kRunning, 0, {0, 1}}),
        RawPeer::bytes_of(detail::DoneRecord{kForming, 0, {}}),
        RawPeer::bytes_of(detail::CloseRecord{kRunning}),
        RawPeer::bytes_of(detail::FailRecord{kRunning, failure}),
        RawPeer::bytes_of(detail::EndRecord{kRunning, failure}),
        RawPeer::bytes_of(RawPeer::invitation(fuzzed_protocol(), kUnknown, "Host")),
        RawPeer::bytes_of(detail::OfferRecord{kRunning, 0, 1, 1, "Raw", "raw"}),
        RawPeer::bytes_of(detail::DeclineRecord{kRunning, 0, 1, "no"}),
        RawPeer::bytes_of(node.start_of(kForming, actor)),
        RawPeer::bytes_of(detail::ReleaseRecord{kForming, 1, actor}),
        RawPeer::bytes_of(detail::PlainRecord{actor, 1, "Raw", "hi", {"\x90"}})};
    for (std::string& sample : all) sample += kBreak;
    return all;
  }();
  return samples;
}

const Samples& frame_samples() {
  static const Samples samples = [] {
    Samples all = {
        detail::start_frame(FrameKind::heartbeat) + encode("raw:3") + std::string(kBreak),
        detail::start_frame(FrameKind::invitation) +
            RawPeer::bytes_of(RawPeer::invitation(fuzzed_protocol(), kUnknown, "Host")) +
            std::string(kBreak)};
    for (std::uint8_t kind = 0; kind <= static_cast<std::uint8_t>(FrameKind::goodbye); ++kind) {
      for (std::uint64_t sequence = 1; sequence < 4; ++sequence) {
        all.push_back(detail::link_frame({static_cast<FrameKind>(kind), 1, 1, sequence, 1}) +
                      record_samples()[sequence % 2]);
      }
    }
    return all;
  }();
  return samples;
}

}  // namespace

const Target msgpack = {read_msgpack, msgpack_samples};
const Target node_frames = {
    [](std::string_view input) { FuzzedNode().feed(input, &RawPeer::send_frame); }, frame_samples};
const Target node_records = {
    [](std::string_view input) { FuzzedNode().feed(input, &RawPeer::send_records); },
    record_samples};

}  // namespace troupe::fuzzing
