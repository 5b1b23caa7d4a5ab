#include "examples/on_a_bus.hpp"

namespace troupe::test {
namespace {

Finished savina(Words arguments) {
  arguments.insert(arguments.begin(), program("savina"));
  return run(arguments);
}

struct Answers {
  const char* program;
  const char* at_default_size;
  const char* at_size_one;

  friend void PrintTo(const Answers& answers, std::ostream* out) { *out << answers.program; }
};

class Savina : public testing::TestWithParam<Answers> {};

TEST_P(Savina, GivesItsResultAtTheDefaultSize) {
  const Finished finished = savina({GetParam().program});
  EXPECT_EQ(finished.last_line(), std::string("result: ") + GetParam().at_default_size);
  EXPECT_EQ(finished.err, "");
  EXPECT_EQ(finished.code, 0);
}

TEST_P(Savina, GivesItsResultAtTheSmallestSize) {
  const Finished finished = savina({GetParam().program, "--n", "1", "--threads", "3"});
  EXPECT_EQ(finished.last_line(), std::string("result: ") + GetParam().at_size_one);
  EXPECT_EQ(finished.err, "");
}

INSTANTIATE_TEST_SUITE_P(
    , Savina,
    testing::Values(Answers{"pingpong", "40000", "1"}, Answers{"ring", "100000", "1"},
                    Answers{"counting", "1000000", "1"}, Answers{"kfork", "600000", "60"},
                    Answers{"fork-create", "40000", "1"}, Answers{"fibonacci", "75025", "1"},
                    Answers{"chameneos", "400000", "2"}, Answers{"big", "2400000", "120"},
                    Answers{"dictionary", "200000", "20"}, Answers{"sorted-list", "160000", "20"},
                    Answers{"bounded-buffer", "40000", "40"},
                    Answers{"philosophers", "200000", "20"}, Answers{"barber", "5000", "1"},
                    Answers{"smokers", "1000", "1"},
                    Answers{"logistic-map", "6.3878351446", "0.3848364844"},
                    Answers{"banking", "50000", "1"}));

TEST(SavinaFlags, EachChangesTheRun) {
  EXPECT_EQ(savina({"pingpong", "--flat"}).out, "result: 40000\n");
  EXPECT_EQ(savina({"kfork", "--n", "5", "--actors", "3", "--work", "100"}).out, "result: 15\n");
  EXPECT_EQ(savina({"ring", "--n", "9", "--actors", "2", "--monitor", "off"}).out, "result: 9\n");
  EXPECT_EQ(savina({"fibonacci", "--n", "10"}).out, "actors: 109\nresult: 55\n");
}

TEST(SavinaFlags, WrongUsageGivesTwo) {
  for (const Words& wrong : {Words{}, Words{"rung"}, Words{"ring", "--n", "0"},
                             Words{"ring", "--flat"}, Words{"fibonacci", "--n", "90"}}) {
    EXPECT_EQ(savina(wrong).code, 2);
  }
}

TEST(SavinaFaults, ABrokenInvariantGivesOneAndNoResult) {
  Broker broker;
  Process honest({program("troupe-node"), "--bus", broker.url(), "--load",
                  build_path("lib/troupe/savina.so"), "--host", "counting.Producer"});
  Process forgetful({program("troupe-node"), "--bus", broker.url(), "--load",
                     build_path("lib/libforgetful_counter.so")});
  for (Process* node : {&honest, &forgetful}) node->wait_for("ready");
  const Finished finished = savina({"counting", "--n", "10", "--bus", broker.url()});
  EXPECT_EQ(finished.code, 1);
  EXPECT_EQ(finished.out, "");
  EXPECT_CONTAINS(finished.err, "an invariant is broken: the count came to 7, not 10");
}

TEST(SavinaFaults, OnABusItHostsNoActorItself) {
  Broker broker;
  const Finished finished = savina({"ring", "--bus", broker.url(), "--deadline", "500ms"});
  EXPECT_EQ(finished.code, 1);
  EXPECT_CONTAINS(finished.err, "nobody took role Worker[1] of Ring");
}

}  // namespace
}  // namespace troupe::test
