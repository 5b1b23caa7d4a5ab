// Clients that write their own frames try a node's guards, while an honest session is under way.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <troupe/limits.hpp>

#include "net/peer_table.hpp"
#include "role/channel.hpp"
#include "simulation/protocols.hpp"
#include "simulation/raw_peer.hpp"
#include "support/process.hpp"
#include "wire/exchanges.hpp"

namespace troupe::test {
namespace {

namespace wire = detail;

constexpr std::size_t kMiB = std::size_t{1} << 20U;

wire::MessageRecord message_in(SessionId session, std::uint32_t from, std::uint32_t to,
                               std::string_view label, std::string_view payload) {
  return {wire::RecordKind::message, session, {from}, {to}, label, payload};
}

/// `home` plays Source and `target` plays Sink. Whatever a test does, their session must complete
/// with just its own messages, and so must one that starts afterwards.
class Strangers : public testing::Test {
 protected:
  static constexpr std::int64_t kSecret = 0x5EC2E75EC2E7;

  void begin(const NodeOptions& options = {}) {
    home = &bed.add_node("home");
    target = &bed.add_node("target", options);
    home->host_dynamic("Source", {{pipe, "Source"}}, [](Role& c) {
      c.send("Sink", "item", {kSecret});
      c.sleep(1s);
      c.send("Sink", "end", {kSecret});
    });
    target->host_dynamic("Sink", {{pipe, "Sink"}}, [](Role& c) {
      while (!c.finished()) c.receive();
    });
    target->host_dynamic("Sleeper", {{vote, "Clerk"}, {surgery, "Desk"}},
                         [](Role& c) { c.sleep(1h); });
    honest = home->create(pipe);
    address = honest->actor("Sink").address;
    bed.run();
  }

  void TearDown() override {
    for (const Session& session : {*honest, home->create(pipe)}) {
      const Outcome outcome = session.wait();
      EXPECT_TRUE(outcome.ok() && !outcome.closed) << outcome.failure.value_or(Failure()).message;
      Texts read;
      for (const Delivered& each : bed.history()) {
        if (each.session == session.id()) read.push_back(each.label + each.payload[0].to_json());
      }
      EXPECT_EQ(read, (Texts{fmt::format("item{}", kSecret), fmt::format("end{}", kSecret)}));
    }
    bed.advance(15s);
    EXPECT_EQ(target->counters().sessions + target->counters().actors, 0U);
  }

  RawPeer stranger() { return RawPeer(bed.connect("stranger"), address); }

  void settle(RawPeer& peer) {
    for (int round = 0; round < 3; ++round) {
      peer.poll();
      bed.run();
    }
  }

  /// The peer creates a session in which the target plays one role, and it or `other` the rest.
  void start_as_creator(RawPeer& peer, const Protocol& protocol, std::string_view role,
                        SessionId id = kOwn, const std::string& other = {},
                        std::string_view label = {}) {
    wire::InviteRecord invitation = RawPeer::invitation(protocol, id, role);
    invitation.label = label;
    peer.send(invitation);
    settle(peer);
    wire::StartRecord start{id, {{peer.bus().address(), "raw"}, {address, "target"}}, {}};
    start.grants.resize(declared_roles(protocol).size(), {0, 1, "Raw"});
    start.grants[invitation.slot] = {1, peer.received<wire::OfferRecord>().back().actor, "Sink"};
    if (!other.empty()) {
      start.parties.push_back({other, "other"});
      start.grants[1].party = 2;
    }
    peer.send(start);
    settle(peer);
  }

  static std::string cause_told_to(RawPeer& peer) {
    const std::vector<wire::FailRecord> failures = peer.received<wire::FailRecord>();
    return failures.empty() ? "none" : Failure::from_value(failures[0].failure.value).message;
  }

  static NodeOptions holding_at_most(std::size_t mib) {
    NodeOptions options;
    options.max_held_mib_per_peer = mib;
    return options;
  }

  static constexpr SessionId kOwn{1, 1};
  const Protocol& pipe = play_named("Pipe");
  const Protocol& vote = play_named("Vote");
  const Protocol& surgery = play_named("Surgery");
  const std::string one = encode_list(1);
  const Value cancelled = Failure{Failure::Cause::cancelled, "", "forged", {}}.to_value();
  TestBed bed;
  Node *home = nullptr, *target = nullptr;
  std::optional<Session> honest;
  std::string address;
};

TEST_F(Strangers, TheRawPeerCanRunASessionOfItsOwn) {
  begin();
  RawPeer peer = stranger();
  start_as_creator(peer, pipe, "Sink");
  peer.send(message_in(kOwn, 0, 1, "end", one));
  settle(peer);
  EXPECT_EQ(bed.history().back().text(), "Source -> Sink: end(1)");
  EXPECT_EQ(peer.received<wire::DoneRecord>().size(), 1U);
  EXPECT_FALSE(peer.was_reset());
}

TEST_F(Strangers, CannotActAsARoleInAnothersSession) {
  begin();
  for (const std::string& record :
       {RawPeer::bytes_of(message_in(honest->id(), 0, 1, "end", one)),
        RawPeer::bytes_of(wire::CreditRecord{honest->id(), {0}, {1}, 9}),
        RawPeer::bytes_of(wire::RetiredRecord{honest->id(), 0, 9})}) {
    RawPeer peer = stranger();
    peer.send_records(record);
    settle(peer);
    EXPECT_TRUE(peer.was_reset());
  }
  EXPECT_EQ(target->counters().bad_frames, 3U);
}

TEST_F(Strangers, APartyCannotSendAsAnotherPartysRole) {
  begin();
  RawPeer left = stranger(), right = stranger();
  start_as_creator(left, vote, "Clerk", kOwn, right.bus().address());
  left.send(message_in(kOwn, 0, 2, "aye", one));
  settle(left);
  EXPECT_FALSE(left.was_reset());
  left.send(message_in(kOwn, 1, 2, "nay", one));
  settle(left);
  EXPECT_TRUE(left.was_reset());
  EXPECT_CONTAINS(
      Failure::from_value(right.received<wire::EndRecord>().at(0).failure.value).message,
      "which plays Left, sent a malformed record (it acted as a role that it does not hold)");
}

TEST_F(Strangers, CannotEndAnothersSession) {
  begin();
  const SessionId id = honest->id();
  for (const ActorRef& victim : {honest->actor("Source"), honest->actor("Sink")}) {
    RawPeer peer(bed.connect("stranger"), victim.address);
    peer.send(wire::DoneRecord{id, 0, {}});
    peer.send(wire::CloseRecord{id});
    peer.send(wire::FailRecord{id, cancelled});
    peer.send(wire::EndRecord{id, cancelled});
    peer.send(wire::ReleaseRecord{id, 1, victim.id});
    peer.send(
        wire::StartRecord{id, {{peer.bus().address(), "raw"}}, {{0, 1, "Raw"}, {0, 1, "Raw"}}});
    peer.send_frame(wire::link_frame({wire::FrameKind::reset, 1, 1, 0, 0}));
    peer.send_frame(wire::link_frame({wire::FrameKind::goodbye, 1, 0, 0, 0}));
    settle(peer);
  }
  EXPECT_FALSE(honest->wait_for(0ms));
}

TEST_F(Strangers, CannotJoinOrReadAnothersSession) {
  begin();
  const Session forming = home->create(vote);
  bed.run();
  RawPeer at_home(bed.connect("stranger"), honest->actor("Source").address), at_target = stranger();
  for (const SessionId& id : {honest->id(), forming.id()}) {
    for (std::uint32_t slot = 0; slot < 3; ++slot)
      at_home.send(wire::OfferRecord{id, slot, 0, 77, "Spy", "raw"});
  }
  at_target.send(RawPeer::invitation(pipe, honest->id(), "Sink"));
  honest->wait();
  settle(at_home);
  EXPECT_EQ(at_home.received<wire::ReleaseRecord>().size(), 6U);
  EXPECT_EQ(at_target.received<wire::DeclineRecord>().size(), 1U);
  for (RawPeer* const peer : {&at_home, &at_target}) {
    EXPECT_TRUE(peer->received<wire::StartRecord>().empty());
    EXPECT_FALSE(contains(peer->heard(), encode(kSecret)));
  }
  EXPECT_EQ(forming.wait().failure.value().cause, Failure::Cause::not_cast);
}

TEST_F(Strangers, CannotKeepAnotherIdentitysDeadNodeAlive) {
  begin();
  RawPeer dead(bed.connect("dead"), address), peer = stranger();
  start_as_creator(dead, pipe, "Sink");
  for (int second = 0; second < 12; ++second) {
    peer.send_frame(wire::start_frame(wire::FrameKind::heartbeat) + encode(dead.bus().address()));
    bed.advance(1s);
  }
  EXPECT_EQ(target->counters().sessions, 0U);
}

TEST_F(Strangers, JoinSeesTheIdentityThatTheBusStamped) {
  struct Doorman : DynamicActor {
    bool join(const Invitation& invitation) override { return invitation.identity == "friend"; }
    void on(Role& /*role*/, const Message& /*message*/) override {}
  };
  begin();
  target->host_dynamic("Doorman", {{vote, "Left"}}, [] { return std::make_unique<Doorman>(); });
  for (const std::string identity : {"stranger", "friend"}) {
    RawPeer peer(bed.connect(identity));
    wire::InviteRecord invitation = RawPeer::invitation(vote, kOwn, "Left");
    invitation.node = "friend";
    peer.publish(vote, invitation);
    settle(peer);
    EXPECT_EQ(peer.received<wire::OfferRecord>().size(), identity == "friend" ? 1U : 0U);
  }
}

TEST_F(Strangers, ASessionsLabelIsCutAndMadeText) {
  begin();
  const auto seen = std::make_shared<std::string>();
  target->host_dynamic("Reader", {{vote, "Left"}}, [seen](Role& c) { *seen = c.session_label(); });
  RawPeer peer = stranger();
  start_as_creator(peer, vote, "Left", kOwn, {}, "\xff" + std::string(5000, 'x'));
  EXPECT_EQ(*seen, "\uFFFD" + std::string(197, 'x'));
}

TEST_F(Strangers, OneSessionTooManyIsDeclined) {
  NodeOptions options;
  options.max_sessions_per_peer = 5;
  begin(options);
  RawPeer peer = stranger();
  for (std::uint64_t number = 0; number < 8; ++number)
    peer.send(RawPeer::invitation(pipe, {2, number}, "Sink"));
  settle(peer);
  EXPECT_EQ(peer.received<wire::OfferRecord>().size(), 5U);
  EXPECT_CONTAINS(peer.received<wire::DeclineRecord>().at(2).reason, "--max-sessions-per-peer");
}

TEST_F(Strangers, StartArgumentsCountAsHeld) {
  begin(holding_at_most(2));
  RawPeer peer = stranger();
  const std::string arguments = encode_list(std::string(kMiB, 'x'));
  for (std::uint64_t number = 0; number < 4; ++number) {
    wire::InviteRecord invitation = RawPeer::invitation(pipe, {2, number}, "Sink");
    invitation.arguments = {arguments};
    peer.send(invitation);
    settle(peer);
  }
  EXPECT_EQ(peer.received<wire::OfferRecord>().size(), 2U);
  EXPECT_CONTAINS(peer.received<wire::DeclineRecord>().at(1).reason, "--max-held-mib-per-peer");
}

TEST_F(Strangers, TooMuchAheadOfAStartEndsTheLink) {
  begin(holding_at_most(1));
  RawPeer peer = stranger();
  peer.send(RawPeer::invitation(pipe, kOwn, "Sink"));
  for (int count = 0; count < 2; ++count)
    peer.send(message_in(kOwn, 0, 1, "item", std::string(kMiB, 'x')));
  settle(peer);
  EXPECT_TRUE(peer.was_reset());
}

TEST_F(Strangers, TooMuchUnreadFailsItsSession) {
  begin(holding_at_most(1));
  RawPeer peer = stranger();
  start_as_creator(peer, vote, "Clerk");
  peer.send(message_in(kOwn, 0, 2, "aye", std::string(kMiB, 'x')));
  settle(peer);
  EXPECT_CONTAINS(cause_told_to(peer), "--max-held-mib-per-peer");
}

TEST_F(Strangers, MessagesToARoleNotYetIntroducedCountAsHeld) {
  begin(holding_at_most(1));
  RawPeer peer = stranger();
  start_as_creator(peer, surgery, "Desk");
  const wire::KnownIncarnations known = {1};
  const std::string payload(kMiB, 'x');
  peer.send(
      wire::MessageRecord{wire::RecordKind::message, kOwn, {1}, {3, 1}, "home", payload, &known});
  settle(peer);
  EXPECT_CONTAINS(cause_told_to(peer), "--max-held-mib-per-peer");
}

TEST_F(Strangers, IncarnationsCannotSmuggleBytesPastTheLimits) {
  begin();
  RawPeer peer = stranger();
  start_as_creator(peer, vote, "Clerk");
  const wire::KnownIncarnations known(100'000);
  peer.send(wire::MessageRecord{wire::RecordKind::message, kOwn, {0}, {2}, "aye", one, &known});
  settle(peer);
  EXPECT_TRUE(peer.was_reset());
}

TEST_F(Strangers, SendingFarPastItsCreditFailsItsSession) {
  begin();
  RawPeer peer = stranger();
  start_as_creator(peer, vote, "Clerk");
  const std::string record =
      RawPeer::bytes_of(message_in(kOwn, 0, 2, "aye", std::string(limits::kPayloadBytes, 'x')));
  for (std::size_t sent = 0; sent <= wire::kCreditOverdraft + 3 * limits::kPayloadBytes;
       sent += limits::kPayloadBytes) {
    peer.send_records(record);
    settle(peer);
  }
  EXPECT_CONTAINS(cause_told_to(peer), "far more than its credit allows");
}

TEST_F(Strangers, APayloadPastTheSizeLimitEndsTheLink) {
  begin();
  RawPeer peer = stranger();
  start_as_creator(peer, pipe, "Sink");
  peer.send(message_in(kOwn, 0, 1, "item", std::string(limits::kPayloadBytes + 1, 'x')));
  settle(peer);
  EXPECT_TRUE(peer.was_reset());
}

TEST_F(Strangers, APayloadPastTheDepthLimitIsAViolation) {
  NodeOptions options;
  // Unoptimised and under AddressSanitizer, the deepest legal payload outgrows the default.
  options.stack_kib = 2048;
  begin(options);
  const Protocol open = protocol_in(R"(module Test; data <cpp> "troupe::Value" from "" as Any;
    global protocol P(role A, role B) { m(Any) from A to B; })");
  StandIns(open).host(*target, {"B"});
  std::uint64_t number = 0;
  for (const std::size_t depth : {limits::kPayloadDepth, limits::kPayloadDepth + 1, kMiB}) {
    RawPeer peer = stranger();
    const SessionId id{3, ++number};
    start_as_creator(peer, open, "B", id);
    peer.send(message_in(id, 0, 1, "m", '\x91' + std::string(depth, '\x91') + '\x01'));
    settle(peer);
    EXPECT_CONTAINS(cause_told_to(peer), depth == limits::kPayloadDepth
                                             ? "none"
                                             : "A sent m() to B with a wrong payload");
  }
}

TEST_F(Strangers, CannotUseUpTheNodesPeersByNamingAddresses) {
  begin();
  target->host_dynamic("Master", {{play_named("Rounds"), "Master"}}, [](Role& c) { c.sleep(1h); });
  RawPeer peer = stranger();
  wire::InviteRecord invitation = RawPeer::invitation(play_named("Rounds"), kOwn, "Master");
  invitation.parameters["N"] = wire::PeerTable::kMostPeers;
  peer.send(invitation);
  settle(peer);
  wire::StartRecord start{kOwn,
                          {{peer.bus().address(), "raw"}, {address, "target"}},
                          {{1, peer.received<wire::OfferRecord>().at(0).actor, "Master"}}};
  std::deque<std::string> addresses;
  for (std::uint32_t party = 2; addresses.size() < wire::PeerTable::kMostPeers; ++party) {
    start.parties.push_back({addresses.emplace_back(fmt::format("nobody:{}", party)), "nobody"});
    start.grants.push_back({party, 1, "Raw"});
  }
  peer.send(start);
  settle(peer);
  EXPECT_TRUE(peer.was_reset());
  bed.add_node("newcomer").create(pipe).check();
  EXPECT_EQ(bed.elapsed(), 1s);
}

TEST_F(Strangers, AnAddressThatCannotBeOneEndsOnlyItsSendersLink) {
  begin();
  for (const std::string& wrong : {std::string("a:b\n"), std::string(5000, 'a') + ":b"}) {
    RawPeer peer = stranger();
    start_as_creator(peer, vote, "Clerk", kOwn, wrong);
    EXPECT_TRUE(peer.was_reset());
  }
}

TEST_F(Strangers, APartyThatFalselySaysItIsDoneLeavesNothingWhenItGoes) {
  begin();
  RawPeer peer = stranger();
  start_as_creator(peer, pipe, "Sink");
  peer.send(wire::DoneRecord{kOwn, 0, {}});
  start_as_creator(peer, pipe, "Sink", {4, 4});
  peer.send(message_in({4, 4}, 0, 1, "end", one));
  peer.send(wire::DoneRecord{{4, 4}, 0, {0, 5}});
  honest->wait();
  EXPECT_EQ(target->counters().sessions, 2U);
}

TEST_F(Strangers, ACreatorThatGoesHalfwayThroughItsStartsLeavesNothing) {
  begin();
  RawPeer creator = stranger();
  creator.send(RawPeer::invitation(pipe, kOwn, "Sink"));
  settle(creator);
  const std::string never_told = honest->actor("Source").address;
  creator.send(wire::StartRecord{
      kOwn,
      {{creator.bus().address(), "raw"}, {never_told, "home"}, {address, "target"}},
      {{1, 1, "Source"}, {2, creator.received<wire::OfferRecord>().at(0).actor, "Sink"}}});
  honest->wait();
  EXPECT_EQ(target->counters().sessions, 1U);
}

TEST_F(Strangers, ADoneToAPartyThatHasNoSuchSessionIsNotLeftUnanswered) {
  begin();
  StandIns(vote).host(*target, {"Left"});
  RawPeer creator = stranger();
  start_as_creator(creator, vote, "Left", kOwn, honest->actor("Source").address);
  EXPECT_EQ(cause_told_to(creator), "node other, which plays Right, no longer holds the session");
}

TEST_F(Strangers, ACloseDoesNotExcuseAMessageThatTheProtocolLacks) {
  begin();
  const Protocol endless = protocol_in(R"(global protocol P(role A, role B, role C) {
    rec X { first() from B to C; second() from A to C; continue X; } })");
  StandIns(endless).host(*target, {"C"});
  for (const std::string label : {"second", "first"}) {
    RawPeer peer = stranger();
    const SessionId id{5, label.size()};
    start_as_creator(peer, endless, "C", id);
    peer.send(message_in(id, 0, 2, label, "\x90"));
    settle(peer);
    peer.send(wire::CloseRecord{id});
    settle(peer);
    EXPECT_CONTAINS(cause_told_to(peer), label == "second" ? "none" : "A sent first() to C");
  }
}

TEST_F(Strangers, TruncatedOversizedAndWrongVersionFramesAreCounted) {
  begin();
  const std::string header = wire::link_frame({wire::FrameKind::data, 1, 0, 1, 0});
  const std::string invitation = RawPeer::bytes_of(RawPeer::invitation(pipe, kOwn, "Sink"));
  Texts frames = {'\x02' + header.substr(1),
                  '\x00' + header.substr(1),
                  "\x01\x63",
                  header + "\xdd\xff\xff\xff\xff",
                  header + "\x96" + '\x00' + "\xc6\xff\xff\xff\xff",
                  header + "\x92\x63\x01",
                  "\x01\x06\xdb\xff\xff\xff\xff",
                  std::string(limits::kBodyBytes, '\x91')};
  for (const std::string& whole :
       {header + invitation, wire::start_frame(wire::FrameKind::invitation) + invitation}) {
    for (std::size_t size = 0; size < whole.size(); ++size) {
      if (whole.substr(0, size) != header) frames.push_back(whole.substr(0, size));
    }
  }
  for (const std::string& frame : frames) {
    stranger().send_frame(frame);
    bed.run();
  }
  EXPECT_EQ(target->counters().bad_frames, frames.size());
}

}  // namespace
}  // namespace troupe::test
