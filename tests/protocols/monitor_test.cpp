#include <gtest/gtest.h>

#include <troupe/codec.hpp>
#include <troupe/detail/monitor.hpp>

namespace troupe::protocols {
namespace {

Protocol protocol_of(const std::string& text) { return Protocol::parse({{"P.scr", text}}, "P"); }

/// One role's monitor, driven by names.
class Watched {
 public:
  Watched(const std::string& text, const std::string& role, const Parameters& sizes = {})
      : instance(protocol_of(text).instance(sizes)),
        monitor(instance->machine(instance->find_slot(role))) {}

  [[nodiscard]] const Edge* find(ActionKind kind, const std::string& peer,
                                 const std::string& label) const {
    return monitor.find(kind, instance->find_slot(peer), instance->outline().find_label(label));
  }
  void take(ActionKind kind, const std::string& peer, const std::string& label) {
    const Edge* const edge = find(kind, peer, label);
    ASSERT_NE(edge, nullptr) << peer << " " << label;
    monitor.advance(*edge);
  }
  void send(const std::string& peer, const std::string& label) {
    take(ActionKind::send, peer, label);
  }
  void read(const std::string& peer, const std::string& label) {
    monitor.begin_turn();
    take(ActionKind::receive, peer, label);
  }
  [[nodiscard]] Verdict judge(const std::string& peer, const std::string& label) const {
    return monitor.judge(ActionKind::receive, instance->find_slot(peer),
                         instance->outline().find_label(label));
  }

  std::shared_ptr<const Instance> instance;
  Monitor monitor;
};

TEST(Monitor, JudgesAMessageOnlyWhenTheRoleTurnsToItsSender) {
  Watched judge("global protocol P(role A, role B, role J) { a() from A to J; b() from B to J; }",
                "J");
  EXPECT_EQ(judge.judge("B", "a"), Verdict::not_awaited);
  EXPECT_EQ(judge.judge("A", "b"), Verdict::never);
  EXPECT_EQ(judge.judge("A", "unknown"), Verdict::never);
  judge.read("A", "a");
  ASSERT_EQ(judge.monitor.turned_to().size(), 1U);
  EXPECT_EQ(judge.monitor.turned_to()[0], judge.instance->find_slot("B"));
  judge.read("B", "b");
  EXPECT_TRUE(judge.monitor.finished());
  EXPECT_EQ(judge.judge("B", "b"), Verdict::never);
}

TEST(Monitor, UnderParAMessageWaitsWhileABranchCanReachIt) {
  Watched b(R"(global protocol P(role A, role B, role C) {
    par { one() from A to B; } and { go() from C to B; two() from A to B; }
    last() from A to B;
  })",
            "B");
  EXPECT_EQ(b.judge("A", "two"), Verdict::early);
  EXPECT_EQ(b.judge("A", "last"), Verdict::never);
  b.read("A", "one");
  EXPECT_EQ(b.judge("A", "two"), Verdict::not_awaited);
  b.read("C", "go");
  EXPECT_EQ(b.judge("A", "one"), Verdict::never);
  b.read("A", "two");
  b.read("A", "last");
  EXPECT_TRUE(b.monitor.finished());
}

TEST(Monitor, ATurnOwesOnlyWhatItsOwnBranchMustSend) {
  Watched b(R"(global protocol P(role A, role B, role C) {
    par { ask() from A to B; answer() from B to A; } and { note() from C to B; }
  })",
            "B");
  EXPECT_FALSE(b.monitor.owes_action());
  b.read("A", "ask");
  EXPECT_TRUE(b.monitor.owes_action());
  b.read("C", "note");
  EXPECT_FALSE(b.monitor.owes_action());
  EXPECT_FALSE(b.monitor.awaits_any());
}

TEST(Monitor, KnowsWhetherAnEndIsLeftAndHowFar) {
  Watched a(R"(global protocol P(role A, role B) {
    choice at A { stop() from A to B; ok() from B to A; }
    or { go() from A to B; rec L { tick() from A to B; continue L; } }
  })",
            "A");
  EXPECT_TRUE(a.monitor.can_end());
  EXPECT_EQ(a.monitor.distance_to_end(*a.find(ActionKind::send, "B", "stop")), 1U);
  EXPECT_EQ(a.monitor.distance_to_end(*a.find(ActionKind::send, "B", "go")), kNone);
  a.send("B", "go");
  EXPECT_FALSE(a.monitor.can_end());
}

TEST(Monitor, ACopyGoesItsOwnWay) {
  Watched m("global protocol P(role M, role W[1..N]) { done() from W[1..N] to M; }", "M",
            {{"N", 3}});
  const Monitor before = m.monitor;
  for (const char* worker : {"W[3]", "W[1]", "W[2]"}) m.read(worker, "done");
  EXPECT_TRUE(m.monitor.finished());
  EXPECT_EQ(before.allowed().size(), 3U);
}

TEST(Monitor, FindsEveryEdgeOfAWideChoice) {
  const Watched m(R"(global protocol P(role M, role W[1..N]) {
    rec L { choice at M { job() from M to W[i]; continue L; } or { end() from M to W[1..N]; } }
  })",
                  "M", {{"N", 500}});
  for (int member = 1; member <= 500; ++member) {
    const std::string name = "W[" + std::to_string(member) + "]";
    ASSERT_NE(m.find(ActionKind::send, name, "job"), nullptr);
    EXPECT_EQ(m.find(ActionKind::send, name, "job")->peer, m.instance->find_slot(name));
    EXPECT_EQ(m.find(ActionKind::send, name, "end") != nullptr, member == 1);
  }
  EXPECT_EQ(m.find(ActionKind::send, "W[501]", "job"), nullptr);
}

TEST(Monitor, RefusesPayloadsThatAreNoMsgpackListOfTheRightTypes) {
  const Watched a("global protocol P(role A, role B) { m(n: nat, map<int, bytes>) from A to B; }",
                  "A");
  const auto fault = [&](const std::string& payload) {
    return a.monitor.payload_fault(*a.find(ActionKind::send, "B", "m"), payload).value_or("none");
  };
  const std::string good = encode_list(UINT64_MAX, Value(Value::Map{{1, Bytes{7}}}));
  EXPECT_EQ(fault(good), "none");
  for (std::size_t size = 0; size < good.size(); ++size)
    EXPECT_NE(fault(good.substr(0, size)), "none");
  EXPECT_NE(fault(good + '\0'), "none");
  EXPECT_EQ(fault(encode_list(1)), "expected 2 values, found 1");
  EXPECT_EQ(fault(encode_list(-1, Value(Value::Map{}))), "n: expected nat, found a negative int");
  EXPECT_EQ(fault(encode_list(1, Value(Value::Map{{1, Bytes{}}, {1, Bytes{}}}))),
            "value 2 is no map<int, bytes>: a map has the same key twice");
}

TEST(Monitor, FlagsTheFirstActionOfEachRoleUnderAnIntroduction) {
  const auto instance = protocol_of(R"(global protocol P(role S, role R) {
    S introduces C; a() from S to R; b() from R to C; c() from C to S;
  })")
                            .instance({});
  const auto opens = [&](const char* role) {
    std::vector<std::uint32_t> bits;
    for (const Edge& edge : instance->machine(instance->find_slot(role)).edges())
      bits.push_back(edge.opens);
    return bits;
  };
  EXPECT_EQ(opens("S"), (std::vector<std::uint32_t>{1, 0, 0}));
  EXPECT_EQ(opens("R"), (std::vector<std::uint32_t>{1, 0}));
  EXPECT_EQ(opens("C"), (std::vector<std::uint32_t>{0, 0}));
  EXPECT_EQ(instance->slots().back().introducer, instance->find_slot("S"));
}

TEST(Digest, FollowsTheMeaningAndNotTheLayout) {
  const std::string digest =
      protocol_of("global protocol P(role A, role B) { m(n: int) from A to B where n > 0; }")
          .digest();
  // Projected files store it, so this value must stay.
  EXPECT_EQ(digest, "3dbfec84af70369d81f1ac36a8bf91c9");
  EXPECT_EQ(protocol_of("// note\nglobal protocol O(role X, role Y) { x() from X to Y; }\n"
                        "global protocol P(role A,role B){\n\tm(n:int) from A to B where (n>0);}")
                .digest(),
            digest);
  for (const std::string body :
       {"m(n: int) from A to B where n > 1;", "m(n: nat) from A to B where n > 0;",
        "m(n: int) from B to A where n > 0;", "k(n: int) from A to B where n > 0;",
        "m(n: int) from A to B within 1s where n > 0;"}) {
    EXPECT_NE(protocol_of("global protocol P(role A, role B) { " + body + " }").digest(), digest);
  }
  const std::string caller =
      "global protocol P(role A) { Q(A, new Y); } global protocol Q(role X, role Y) ";
  EXPECT_NE(protocol_of(caller + "{ a() from X to Y; }").digest(),
            protocol_of(caller + "{ b() from X to Y; }").digest());
}

TEST(Instance, NeedsItsOwnParametersAndSizesThatFit) {
  const Protocol ring = protocol_of(
      "global protocol P(role W[1..N]) { m() from W[N] to W[1]; m() from W[i:1..N-1] to W[i+1]; }");
  EXPECT_THROW((void)ring.instance({}), Error);
  EXPECT_THROW((void)ring.instance({{"N", 3}, {"K", 1}}), Error);
  for (const std::int64_t size : {-1, 0, 1, 100'001})
    EXPECT_THROW((void)ring.instance({{"N", size}}), Error);
  const auto kept = ring.instance({{"N", 2}});
  EXPECT_EQ(ring.instance({{"N", 2}}), kept);
  for (std::int64_t size = 3; size < 40; ++size)
    EXPECT_EQ(std::ssize(ring.instance({{"N", size}})->slots()), size);
  EXPECT_NE(ring.instance({{"N", 2}}), kept);
  EXPECT_EQ(kept->machine(1).describe(kept->machine(1).edges()[0]), "W[1]!m()");
}

TEST(Sources, ResolveImportsByModuleName) {
  const Protocol first = Protocol::parse(
      {{"Main.scr",
        "module Main; import a.b.Lib as L; global protocol P(role A, role B) {\n do L.Q(B, A); }"},
       {"Lib.scr",
        "module a.b.Lib;\n\naux global protocol Q(role X, role Y) { m() from X to Y; }"}},
      "P");
  const auto instance = Protocol::parse(first.sources(), "Main.P").instance({});
  const Edge& edge = instance->machine(0).edges()[0];
  EXPECT_EQ(instance->machine(0).describe(edge), "B?m()");
  EXPECT_EQ(instance->machine(0).file(edge), "Lib.scr");
  EXPECT_EQ(edge.line, 3U);
}

}  // namespace
}  // namespace troupe::protocols
