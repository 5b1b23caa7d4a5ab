// Stand-ins play the project's own protocols, and every accepted one of the Scribble corpus.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <sstream>

#include "simulation/protocols.hpp"
#include "support/broker.hpp"

namespace troupe::test {
namespace {

struct Playable {
  std::string origin;
  Protocol protocol;
  Cast cast;
};

std::string corpus_folder() { return source_path("../shared/scribble-corpus/"); }

std::vector<Protocol> protocols_of(const Value& entry, const LoadOptions& options) {
  const std::string& file = entry["file"].as_string();
  if (entry["source"].kind() == Value::Kind::nil)
    return Protocol::load_all(corpus_folder() + file, options);
  return Protocol::parse_all({{file, entry["source"].as_string()}}, options);
}

void add_playables(const Value& entry, std::vector<Playable>& all) {
  LoadOptions options;
  options.check_behaviour = false;
  if (entry["import_path"].kind() == Value::Kind::string) {
    options.import_path = {corpus_folder() + entry["import_path"].as_string()};
  }
  for (const Protocol& protocol : protocols_of(entry, options)) {
    Cast cast = cast_of_size(protocol, 3);
    for (auto& [name, size] : cast.parameters) {
      const Value& given = entry["parameters"];
      if (given.kind() == Value::Kind::map && given[name].kind() != Value::Kind::nil)
        size = given[name].as_int();
    }
    const std::string origin = entry["file"].as_string() + " " + protocol.name();
    if (!protocol.outline().delegates) all.push_back({origin, protocol, cast});
  }
}

std::vector<Playable> read_corpus() {
  std::vector<Playable> all;
  for (const char* const file : {"public.jsonl", "generated.jsonl", "language.jsonl"}) {
    std::istringstream lines(read_bytes(corpus_folder() + file));
    for (std::string line; std::getline(lines, line);) {
      const Value entry = Value::from_json(line);
      if (entry["fair"] == Value("accept")) add_playables(entry, all);
    }
  }
  return all;
}

std::vector<Playable> read_plays() {
  std::vector<Playable> all;
  for (const Protocol& protocol : Protocol::load_all(plays_path())) {
    all.push_back({protocol.name(), protocol, cast_of_size(protocol, 3)});
  }
  return all;
}

class Played : public testing::TestWithParam<bool> {
 protected:
  void SetUp() override {
    if (is_corpus() && !std::filesystem::exists(corpus_folder()))
      GTEST_SKIP() << "there is no " << corpus_folder();
  }

  static bool is_corpus() { return GetParam(); }

  static const std::vector<Playable>& playables() {
    static std::map<bool, std::vector<Playable>> loaded;
    if (loaded[is_corpus()].empty())
      loaded[is_corpus()] = is_corpus() ? read_corpus() : read_plays();
    return loaded[is_corpus()];
  }

  /// Hands `play` each protocol under each seed. What it returns or throws is a failure.
  static void for_each_run(std::uint64_t seed_count,
                           const std::function<std::string(const Playable&, std::uint64_t)>& play) {
    for (const Playable& playable : playables()) {
      for (const std::uint64_t seed : seeds(seed_count * (is_corpus() ? 1 : 10))) {
        std::string fault;
        try {
          fault = play(playable, seed);
        } catch (const Error& error) {
          fault = error.what();
        }
        if (fault.empty()) continue;
        ADD_FAILURE() << playable.origin << ", seed " << seed << ": " << fault;
        break;
      }
    }
  }

  static Outcome outcome_in(TestBed& bed, const Session& session) {
    for (int count = 0; bed.deliver_one(); ++count) {
      if (count > 100'000) throw Error("it does not end");
    }
    return session.wait();
  }

  static std::string fault_in(TestBed& bed, const Session& session,
                              const std::vector<Node*>& nodes) {
    const Outcome outcome = outcome_in(bed, session);
    if (outcome.failure) return outcome.failure->message;
    bed.run();
    if (!bed.violations().empty()) return bed.violations()[0].describe();
    for (const Node* const node : nodes) {
      if (node->counters().sessions + node->counters().actors > 0) return "something was not freed";
    }
    return {};
  }

  /// A node for each role. The first role's monitor may be given another mode.
  static std::vector<Node*> spread(TestBed& bed, StandIns& stand_ins, const Texts& roles,
                                   MonitorMode first = MonitorMode::enforce) {
    std::vector<Node*> nodes;
    for (const std::string& role : roles) {
      NodeOptions options;
      if (nodes.empty()) options.monitor = first;
      nodes.push_back(&bed.add_node(role, options));
      stand_ins.host(*nodes.back(), {role}, "For" + role);
    }
    return nodes;
  }
};
INSTANTIATE_TEST_SUITE_P(, Played, testing::Bool(),
                         [](const auto& corpus) { return corpus.param ? "Corpus" : "Own"; });

TEST_P(Played, Embedded) {
  for_each_run(6, [](const Playable& each, std::uint64_t seed) {
    TestBed bed(seed);
    StandIns(each.protocol, {seed, 10 * (seed % 6)}).host(bed.node());
    return fault_in(bed, bed.node().create(each.protocol, each.cast), {&bed.node()});
  });
  fmt::print("played {} protocols\n", playables().size());
}

TEST_P(Played, WithANodeForEachRoleOnALossyBus) {
  for_each_run(3, [](const Playable& each, std::uint64_t seed) {
    TestBed bed(seed);
    StandIns stand_ins(each.protocol, {seed, 30});
    const std::vector<Node*> nodes = spread(bed, stand_ins, declared_roles(each.protocol));
    Cast cast = each.cast;
    cast.deadline = 1min;
    bed.set_faults({0.05, 0.05, 50ms});
    const Session session = nodes[0]->create(each.protocol, cast);
    if (!session.wait_for(10min)) return std::string("it does not end");
    bed.set_faults({});
    bed.advance(3s);
    return fault_in(bed, session, nodes);
  });
}

TEST_P(Played, OnRealThreadsOverABroker) {
  const Broker broker;
  NodeOptions options;
  options.bus.url = broker.url();
  options.threads = 2;
  std::atomic<int> violations = 0;
  options.on_violation = [&](const Violation&) { ++violations; };
  std::array<Node, 2> nodes = {Node(options), Node(options)};
  std::size_t number = 0;
  for (const Playable& each : playables()) {
    if (is_corpus() && number++ % 8 != 0 && !each.origin.starts_with("paper/")) continue;
    StandIns stand_ins(each.protocol, {.steps = 30});
    Cast cast = each.cast;
    cast.deadline = 2min;
    for (const std::string& role : declared_roles(each.protocol)) {
      const std::string type = fmt::format("T{}", system_random().next());
      stand_ins.host(nodes.at(cast.players.size() % 2), {role}, type);
      cast.players.emplace_back(role, type);
    }
    for (const Session& session :
         {nodes[0].create(each.protocol, cast), nodes[1].create(each.protocol, cast)}) {
      const std::optional<Outcome> outcome = session.wait_for(2min);
      ASSERT_TRUE(outcome) << each.origin << " does not end";
      EXPECT_TRUE(outcome->ok()) << each.origin << ": " << outcome->failure->message;
    }
  }
  EXPECT_EQ(violations, 0);
}

// A role that is never connected, or whose session is closed first, gets no chance to err.
class Injected : public Played {
 protected:
  void TearDown() override { EXPECT_GE(injected_, runs_ * 4 / 5); }

  std::string judge(TestBed& bed, const Session& session, const StandIns& stand_ins,
                    const Protocol& protocol, const std::string& role) {
    const Outcome outcome = outcome_in(bed, session);
    ++runs_;
    if (stand_ins.mistakes() == 0) return outcome.ok() ? "" : outcome.failure->message;
    ++injected_;
    bed.run();
    if (bed.violations().empty()) return "the mistake of " + role + " went by";
    const Violation& violation = bed.violations()[0];
    // A session can be complete for its creator before a message after the end has arrived.
    if (outcome.ok() && !contains(violation.what, "which had ended"))
      return "it completed after: " + violation.describe();
    const std::string blamed = violation.role.substr(0, violation.role.find('['));
    return protocol.outline().find_role(blamed) == protocol.outline().find_role(role)
               ? ""
               : role + " erred, but: " + violation.describe();
  }

 private:
  std::size_t runs_ = 0, injected_ = 0;
};
INSTANTIATE_TEST_SUITE_P(, Injected, testing::Bool(),
                         [](const auto& corpus) { return corpus.param ? "Corpus" : "Own"; });

TEST_P(Injected, TheSendersMonitorCatchesIt) {
  for_each_run(6, [&](const Playable& each, std::uint64_t seed) {
    const Texts roles = declared_roles(each.protocol);
    const std::string& role = roles[seed % roles.size()];
    TestBed bed(seed);
    StandIns stand_ins(each.protocol, {seed, 30, {}, role});
    stand_ins.host(bed.node());
    return judge(bed, bed.node().create(each.protocol, each.cast), stand_ins, each.protocol, role);
  });
}

TEST_P(Injected, TheReceiversMonitorCatchesWhatAnUncheckedSenderLetsBy) {
  for_each_run(2, [&](const Playable& each, std::uint64_t seed) {
    Texts roles = declared_roles(each.protocol);
    // Roles that share the sender's node would share its blindness.
    const protocols::Outline& outline = each.protocol.outline();
    if (roles.size() == 1 || roles.size() != outline.roles.size() || !outline.calls.empty() ||
        !outline.parameters.empty())
      return std::string();
    std::swap(roles[0], roles[seed % roles.size()]);
    TestBed bed(seed);
    StandIns stand_ins(each.protocol,
                       {seed, 30, {}, roles[0], seed % 2 == 0 ? Mistake::label : Mistake::payload});
    Node& creator = *spread(bed, stand_ins, roles, MonitorMode::off)[0];
    return judge(bed, creator.create(each.protocol, each.cast), stand_ins, each.protocol, roles[0]);
  });
}

}  // namespace
}  // namespace troupe::test
