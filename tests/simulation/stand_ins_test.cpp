#include <fmt/core.h>
#include <gtest/gtest.h>

#include "simulation/protocols.hpp"
#include "support/process.hpp"

namespace troupe::test {
namespace {

Outcome play_alone(const Protocol& protocol, const StandInOptions& options) {
  TestBed bed(options.seed);
  StandIns(protocol, options).host(bed.node());
  return bed.node().create(protocol, cast_of_size(protocol, 3)).wait();
}

TEST(StandIns, ShowWhatARealActorNeverDid) {
  const Protocol& shop = play_named("Shop");
  TestBed bed;
  bed.node().host_dynamic("Grocer", {{shop, "Seller"}}, [](Role& c) {
    while (c.receive().label == "ask") c.send("Buyer", "price", {100});
  });
  StandIns stand_ins(shop);
  stand_ins.host(bed.node(), {"Buyer"});
  for (int count = 0; count < 20; ++count) bed.node().create(shop).check();
  const std::vector<Transition> missed = stand_ins.never_taken();
  ASSERT_EQ(missed.size(), 1U);
  EXPECT_EQ(missed[0].describe(), "Plays.scr:8: Buyer of Shop never took Seller?unknown()");
}

TEST(StandIns, LeaveARoleOfTheirChildSessionsToTheRealActor) {
  const Protocol& split = play_named("Split");
  int roots = 0;
  TestBed bed;
  StandIns(split).host(bed.node(), {"Child"});
  bed.node().host_dynamic("Root", {{split, "Parent"}}, [&](Role& c) {
    ++roots;
    c.send("Child", "work", {1});
    c.receive();
  });
  for (int count = 0; count < 20; ++count) bed.node().create(split).check();
  EXPECT_EQ(roots, 20);
  EXPECT_GT(bed.history().size(), 40U);
}

TEST(StandIns, MeetAssertions) {
  for (const char* const message : {
           "m(n: int) from B to A where n == 123456789",
           "m(n: int) from B to A where n < -1000 && n > -1003",
           "m(n: nat) from B to A where n % 97 == 13 && n > 5000",
           "m(n: int) from B to A where n == 3 * seen + 1",
           "m(a: int, b: int) from B to A where a + b == 1000 && a > b && b > 400",
           "m(price: nat, total: nat) from B to A where price > 500 && total == price * seen",
           "m(a: int, b: int, c: str, d: bool) from B to A where a == 71 && b == -9 && c == \"x "
           "y\" && !d",
           "m(x: real) from B to A where x > 0.001 && x < 0.002",
           "m(x: real, y: real) from B to A where x < -7.5 && y == 2 * x",
           "m(s: str) from B to A where size(s) == 300",
           "m(s: str) from B to A where s == word",
           "m(s: str) from B to A where s != word && size(s) == size(word)",
           "m(s: str) from B to A where s == \"\"",
           "m(b: bytes, n: nat) from B to A where n > 100 && size(b) == n",
           "m(l: list<list<nat>>, t: map<int, str>) from B to A where size(l) == 40 && size(t) > "
           "200",
           "m(n: int) from B to A where n == 9223372036854775807",
       }) {
    const Protocol protocol = protocol_in(fmt::format(
        "global protocol P(role A, role B) {{ first(seen: int, word: str) from A to B; {}; }}",
        message));
    for (const std::uint64_t seed : seeds(10)) {
      const Outcome outcome = play_alone(protocol, {seed});
      ASSERT_TRUE(outcome.ok()) << "seed " << seed << ": " << outcome.failure->message;
    }
  }
}

TEST(StandIns, MeetAssertionsOnIndicesAndSizes) {
  const Protocol protocol = protocol_in(R"(global protocol P(role M, role W[1..N]) {
    par[i:1..N] { m(k: int) from M to W[i] where k == 1000 * i + N; }
  })");
  for (const std::uint64_t seed : seeds(10)) EXPECT_TRUE(play_alone(protocol, {seed}).ok()) << seed;
}

TEST(StandIns, NameAnAssertionThatTheyCannotMeet) {
  const Protocol protocol = protocol_in(
      "global protocol P(role A, role B) {\n m(n: int) from A to B where n * n == 2; }");
  EXPECT_CONTAINS(play_alone(protocol, {}).failure.value().message,
                  "Test.scr:2: its stand-in found no payload for B!m(int) that meets `n * n == 2`");
}

TEST(StandIns, TakeAnotherBranchWhereAnAssertionBarsOneButNotForEver) {
  const auto loop = [](const char* again, const char* out) {
    return protocol_in(fmt::format(
        "global protocol P(role A, role B) {{ rec X {{ choice at A {{ again(n: int) from A to B "
        "where {}; continue X; }} or {{ out(k: int) from A to B where {}; }} }} }}",
        again, out));
  };
  for (const std::uint64_t seed : seeds(3))
    EXPECT_TRUE(play_alone(loop("n != n", "k > 0"), {seed}).ok());
  EXPECT_CONTAINS(play_alone(loop("n > 0", "k != k"), {.steps = 2}).failure.value().message,
                  "`k != k`");
}

TEST(StandIns, MakeDeclaredTypesByTheirNameOrWithTheUsersMaker) {
  const Protocol protocol = protocol_in(R"(module Test;
    data <cpp> "std::uint16_t" from "<cstdint>" as Port;
    data <java> "java.lang.String" from "rt.jar" as Host;
    data <cpp> "Date" from "date.hpp" as Date;
    global protocol P(role A, role B) { m(Port, Host, Date) from A to B; })");
  TestBed bed;
  StandIns(protocol, {.data = {{"Date",
                                [](Random&) {
                                  return Value::List{2030, 1, 2};
                                }}}})
      .host(bed.node());
  bed.node().create(protocol).check();
  const Value::List& payload = bed.history().at(0).payload;
  EXPECT_EQ(payload.at(0).kind(), Value::Kind::integer);
  EXPECT_EQ(payload.at(1).kind(), Value::Kind::string);
  EXPECT_EQ(payload.at(2).to_json(), "[2030,1,2]");
}

TEST(StandIns, CloseAProtocolWithNoEndAfterTheirSteps) {
  TestBed bed;
  StandIns(play_named("Circle"), {.steps = 20}).host(bed.node());
  EXPECT_TRUE(
      bed.node().create(play_named("Circle"), cast_of_size(play_named("Circle"), 3)).wait().closed);
  EXPECT_NEAR(static_cast<double>(bed.history().size()), 3 * 20 / 2.0, 2);
}

TEST(StandIns, EndWhereEachRolesShortestWayLeadsRoundACircle) {
  const Protocol protocol = protocol_in(R"(global protocol P(role A, role B, role C) {
    rec X { choice at A {
      yours() from A to B;
      choice at B { no() from B to A; continue X; }
      or { yes() from B to A; b1() from B to C; b2() from B to C; b3() from B to C; b4() from B to C;
           b5() from B to C; go() from C to A; }
    } or {
      mine() from A to B; over() from B to C; stop() from C to A;
      a1() from A to C; a2() from A to C; a3() from A to C; a4() from A to C;
    } }
  })");
  for (const std::uint64_t seed : seeds(20)) EXPECT_TRUE(play_alone(protocol, {seed, 0}).ok());
}

TEST(StandIns, TheirStepsBoundATreeOfChildSessions) {
  const Protocol protocol = protocol_in(R"(global protocol P(role Up, role Down) {
    work() from Up to Down;
    choice at Down {
      P(Down as Up, new Down); P(Down as Up, new Down); P(Down as Up, new Down);
      P(Down as Up, new Down); P(Down as Up, new Down); P(Down as Up, new Down);
      sum() from Down to Up;
    } or { leaf() from Down to Up; }
  })");
  for (const std::uint64_t seed : seeds(20)) {
    TestBed bed(seed);
    StandIns(protocol, {seed, 100}).host(bed.node());
    bed.node().create(protocol).check();
    EXPECT_LT(bed.node().counters().sessions_completed, 600U);
  }
}

TEST(StandIns, GiveUpOnAProtocolThatGrowsWithoutEnd) {
  // As for a projected file, whose behaviour nobody checks again.
  LoadOptions unchecked;
  unchecked.check_behaviour = false;
  for (const std::string calls : {"P(B, new B);", "par { P(B, new B); } and { P(B, new B); }"}) {
    const std::string text = "global protocol P(role A, role B) { m() from A to B; " + calls + " }";
    const Outcome outcome = play_alone(Protocol::parse({{"Test.scr", text}}, "P", unchecked), {});
    EXPECT_CONTAINS(outcome.failure.value().message,
                    "Test.scr:1: the protocol grows without end at call P");
    EXPECT_LT(outcome.failure.value().message.size(), 300U);
  }
}

TEST(StandIns, LeaveALoopThatEachNewcomerWouldRatherContinue) {
  const auto loop = [](const char* way_out) {
    return protocol_in(fmt::format(
        "global protocol P(role A) {{ rec X {{ A introduces C; choice at C {{ again() from C to A;"
        " continue X; }} or {{ out(k: int) from C to A where {}; bye() from C to A; }} }} }}",
        way_out));
  };
  for (const std::uint64_t seed : seeds(3)) EXPECT_TRUE(play_alone(loop("k > 0"), {seed, 0}).ok());
  EXPECT_CONTAINS(play_alone(loop("k != k"), {.steps = 0}).failure.value().message, "`k != k`");
}

TEST(StandIns, LeaveARecursionByItsWayOutHoweverLong) {
  const std::string out =
      "{ a() from B to A; b() from B to A; c() from B to A; d() from B to A; "
      "e() from B to A; f() from B to A; }";
  for (const std::string& body :
       Texts{"choice at B { m() from B to A; P(B, new B); P(B, new B); } or " + out,
             "choice at B { m() from B to A; P(A, new B); P(A, new B); } or " + out,
             "choice at B { m() from B to A; Q(B, new B); } or " + out}) {
    const Protocol protocol = protocol_in("global protocol P(role A, role B) { " + body +
                                          " } aux global protocol Q(role A, role B)"
                                          " { q() from A to B; P(B, new B); P(B, new B); }");
    EXPECT_TRUE(play_alone(protocol, {.steps = 0}).ok()) << body;
  }
}

TEST(StandIns, EachKindOfMistakeIsBlamedOnTheFaultyRole) {
  using Kind = Violation::Kind;
  const Protocol protocol = protocol_in(R"(global protocol P(role A, role B) {
    rec X { one(int) from A to B; two(int) from A to B; back() from B to A; continue X; }
  })");
  for (const auto& [mistake, kind] : {std::pair(Mistake::label, Kind::wrong_label),
                                      {Mistake::order, Kind::wrong_order},
                                      {Mistake::payload, Kind::wrong_payload}}) {
    for (const std::uint64_t seed : seeds(10)) {
      const Violation violation =
          play_alone(protocol, {seed, 100, {}, "A", mistake}).failure.value().violation.value();
      EXPECT_EQ(name_of(violation.kind), name_of(kind));
      EXPECT_EQ(violation.role, "A");
    }
  }
}

TEST(StandIns, RefuseARoleThatTheProtocolLacks) {
  TestBed bed;
  EXPECT_THROW(StandIns(play_named("Shop")).host(bed.node(), {"Byer"}), Error);
  EXPECT_THROW(StandIns(play_named("Shop"), {.faulty_role = "Byer"}), Error);
}

}  // namespace
}  // namespace troupe::test
