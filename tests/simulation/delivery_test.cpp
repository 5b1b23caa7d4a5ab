// Real nodes on a simulated bus that loses, repeats and delays frames, breaks connections and
// restarts, while nodes pause and die. Each seed is one history, and TROUPE_SEED replays it.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <set>

#include "simulation/protocols.hpp"
#include "testing/dice.hpp"

namespace troupe::test {
namespace {

struct RoleLog {
  std::string node;
  std::map<std::string, std::int64_t> sent, read;
  int endings = 0;
  std::optional<Failure> failure;
};

struct SessionLog {
  std::map<std::string, RoleLog> roles;
  std::string creator;
  std::optional<Session> handle;
  bool was_cancelled = false;
};

using Logbook = std::map<SessionId, SessionLog>;

/// Numbers its messages to each peer, and expects the same of each peer.
class Numberer : public DynamicActor {
 public:
  Numberer(Logbook& logbook, detail::Dice& dice, std::string node)
      : logbook_(logbook), dice_(dice), node_(std::move(node)) {}

  void start(Role& c) override {
    log_of(c).node = node_;
    send_what_is_due(c);
  }
  void on(Role& c, const Message& message) override {
    EXPECT_EQ(message.payload.at(0).as_int(), log_of(c).read[message.sender]++)
        << "lost, repeated or reordered, from " << message.sender << " to " << c.role_name();
    send_what_is_due(c);
  }
  void ended(Role& c) override {
    log_of(c).node = node_;
    ++log_of(c).endings;
  }
  void failed(Role& c, const Failure& failure) override {
    ended(c);
    log_of(c).failure = failure;
  }

 private:
  RoleLog& log_of(Role& c) { return logbook_[c.session()].roles[c.role_name()]; }

  void send_what_is_due(Role& c) {
    while (true) {
      std::vector<Move> moves = c.allowed();
      std::erase_if(moves, [](const Move& move) { return move.kind != ActionKind::send; });
      if (moves.empty()) return;
      if (dice_.one_in(3)) c.sleep(dice_.up_to(300ms));
      const Move* move = &dice_.pick(moves);
      for (int again = 0; again < 2 && move->label == "end"; ++again) move = &dice_.pick(moves);
      c.send(move->peer, move->label, {log_of(c).sent[move->peer]++});
    }
  }

  Logbook& logbook_;
  detail::Dice& dice_;
  std::string node_;
};

enum class Weather : std::uint8_t {
  survivable,  ///< Nothing outlasts a timeout, so nothing may fail.
  deaths,      ///< Nodes are also killed and stopped, and sessions cancelled.
  partitions,  ///< Nodes and the bus also stay away for longer than the timeouts.
};

class Storm {
 public:
  explicit Storm(std::uint64_t seed)
      : dice_(~seed), weather_(static_cast<Weather>(seed % 3)), bed_(seed) {
    for (std::size_t count = 2 + dice_.below(3); count > 0; --count) add_node();
    bed_.set_faults({0.15 * dice_.fraction(), 0.2 * dice_.fraction(), dice_.up_to(300ms)});
  }

  void run() {
    for (int event = 0; event < 16; ++event) {
      dice_.one_in(3) ? disturb() : create_session();
      bed_.advance(dice_.up_to(dice_.one_in(4) ? 2s : 200ms));
    }
    for (int second = 0; !is_all_freed(); ++second) {
      ASSERT_LT(second, 600) << "a session or an actor is never freed";
      bed_.advance(1s);
    }
    if (!bed_.violations().empty()) FAIL() << bed_.violations()[0].describe();
    for (const auto& [id, session] : logbook_) {
      SCOPED_TRACE("session " + id.to_string());
      check(session);
    }
  }

  [[nodiscard]] Texts timed_transcript() const {
    Texts lines;
    for (const Delivered& each : bed_.history())
      lines.push_back(fmt::format("{} {}", each.at.count(), each.text()));
    return lines;
  }

  std::map<std::string_view, int> outcomes;

 private:
  static constexpr std::array kNumbered = {"Pipe", "Triangle", "Rounds"};
  static constexpr std::array kImprovised = {"Split",   "Hire",     "Surgery",
                                             "Backlog", "Helpdesk", "Circle"};

  void add_node() {
    NodeOptions options;
    options.threads = 1 + dice_.below(2);
    options.outage_grace = 20s;
    options.drain_timeout = 200ms;
    const std::string name = fmt::format("n{}", nodes_made_++);
    threads_of_[name] = options.threads;
    Node& node = *living_.emplace_back(&bed_.add_node(name, options));
    std::vector<DynamicRole> roles;
    for (const char* const protocol : kNumbered) {
      for (const std::string& role : declared_roles(play_named(protocol)))
        roles.push_back({play_named(protocol), role});
    }
    node.host_dynamic("Numberer", roles,
                      [this, name] { return std::make_unique<Numberer>(logbook_, dice_, name); });
    StandIns(improvised_, {dice_.next(), 12}).host(node);
  }

  void create_session() {
    const bool is_numbered = !dice_.one_in(4);
    const Protocol& protocol = is_numbered ? play_named(dice_.pick(kNumbered)) : improvised_;
    Cast cast = cast_of_size(protocol, 3);
    cast.deadline = 1min;
    for (const std::string& role : declared_roles(protocol))
      cast.players.emplace_back(role, is_numbered ? "Numberer" : "StandIn");
    Node& creator = *dice_.pick(living_);
    latest_ = creator.create(protocol, cast);
    logbook_[latest_->id()].creator = creator.name();
    logbook_[latest_->id()].handle = latest_;
  }

  void disturb() {
    Node& node = *dice_.pick(living_);
    switch (dice_.below(weather_ == Weather::survivable ? 4
                        : weather_ == Weather::deaths   ? 8
                                                        : 13)) {
      case 0:
        // Outages in a row add up, and past the grace they would not be survivable.
        return bed_.restart_bus(dice_.up_to(std::exchange(has_restarted_, true) ? 500ms : 12s));
      case 1:
        if (briefly_cut_.insert(node.name()).second) bed_.disconnect(node, dice_.up_to(2s));
        return;
      case 2:
        if (briefly_frozen_.insert(node.name()).second) bed_.freeze(node, dice_.up_to(2s));
        return;
      case 3:
        // Its heart beats on, so this may outlast the failure timeout.
        if (!kept_busy_.insert(node.name()).second) return;
        return bed_.keep_busy(node, dice_.below(threads_of_[node.name()]),
                              dice_.up_to(has_calls() ? 2s : 15s));
      case 4:
        if (!latest_) return;
        logbook_[latest_->id()].was_cancelled = true;
        return latest_->cancel("enough");
      case 5:
        node.stop();
        return replace(node);
      case 6:
      case 7:
        bed_.kill(node);
        return replace(node);
      case 8:
        return bed_.restart_bus(15s + dice_.up_to(15s));
      case 9:
        return bed_.freeze(node, 7s + dice_.up_to(20s));
      case 10:
        return bed_.keep_busy(node, 0, 15s + dice_.up_to(30s));
      default:
        return bed_.disconnect(node, 7s + dice_.up_to(20s));
    }
  }

  void replace(Node& node) {
    dead_.insert(node.name());
    std::erase(living_, &node);
    if (living_.size() < 2 || dice_.one_in(2)) add_node();
  }

  [[nodiscard]] bool is_all_freed() const {
    return std::all_of(living_.begin(), living_.end(), [](const Node* node) {
      const NodeCounters counters = node->counters();
      EXPECT_EQ(counters.bad_frames, 0U);
      return counters.sessions + counters.actors == 0;
    });
  }

  /// A child session has the default deadline for its casting, which a busy thread can pass.
  [[nodiscard]] bool has_calls() const { return improvised_.name() == "Hire"; }

  // A call to a dead node's actor can pass its cast's deadline before the death has shown.
  [[nodiscard]] bool needed_a_dead_node(const SessionLog& session, const Failure& cause) const {
    if (cause.cause == Failure::Cause::child_failed && has_calls() &&
        dead_.contains(std::string(identity_of(session.handle->actor("Boss").address)))) {
      return true;
    }
    // A party whose start died with the creator may say so before that death has shown.
    if (dead_.contains(session.creator) && cause.message.ends_with("no longer holds the session")) {
      return true;
    }
    return std::any_of(dead_.begin(), dead_.end(), [&](const std::string& node) {
      return cause.message.find("node " + node) != std::string::npos;
    });
  }

  void check(const SessionLog& session) {
    const Outcome outcome = session.handle->wait_for(0ms).value();
    ++outcomes[outcome.ok() ? "completed" : name_of(outcome.failure->cause)];
    std::vector<Failure> causes;
    if (outcome.failure && !dead_.contains(session.creator)) causes.push_back(*outcome.failure);
    for (const auto& [name, role] : session.roles) {
      EXPECT_EQ(role.endings, 1) << name;
      if (role.failure && !dead_.contains(role.node)) causes.push_back(*role.failure);
      if (!outcome.ok()) continue;
      EXPECT_FALSE(role.failure) << name << " failed in a session that completed";
      for (const auto& [peer, count] : role.sent)
        EXPECT_EQ(session.roles.at(peer).read.at(name), count);
    }
    for (const Failure& cause : causes) {
      EXPECT_NE(cause.message, "");
      // A node that is cut off cannot be told a cause, and finds its own.
      if (weather_ == Weather::partitions) continue;
      EXPECT_EQ(cause.message, causes[0].message);
      EXPECT_TRUE(session.was_cancelled || needed_a_dead_node(session, cause))
          << "it failed, though it needed no node that died: " << cause.message;
    }
  }

  detail::Dice dice_;
  const Weather weather_;
  const Protocol& improvised_ = play_named(dice_.pick(kImprovised));
  Logbook logbook_;
  std::vector<Node*> living_;
  std::map<std::string, std::size_t> threads_of_;
  std::set<std::string> dead_, briefly_cut_, briefly_frozen_, kept_busy_;
  std::optional<Session> latest_;
  int nodes_made_ = 0;
  bool has_restarted_ = false;
  TestBed bed_;
};

TEST(Delivery, IsOnceAndInOrderOrFailsEverywhereWithOneCause) {
  const char* const count = std::getenv("TROUPE_SEEDS");
  const std::vector<std::uint64_t> all = seeds(count != nullptr ? std::stoull(count) : 300);
  std::map<std::string_view, int> outcomes;
  for (const std::uint64_t seed : all) {
    // The watchdog times each seed, since there may be thousands.
    alarm(180);
    SCOPED_TRACE(fmt::format("replay with TROUPE_SEED={}", seed));
    Storm storm(seed);
    ASSERT_NO_THROW(storm.run());
    if (testing::UnitTest::GetInstance()->current_test_info()->result()->total_part_count() > 10)
      return;
    for (const auto& [outcome, sessions] : storm.outcomes) outcomes[outcome] += sessions;
  }
  for (const auto& [outcome, sessions] : outcomes)
    fmt::print("{}: {} sessions\n", outcome, sessions);
  for (const char* const outcome : {"completed", "node_lost", "shutdown", "cancelled"}) {
    EXPECT_TRUE(all.size() < 100 || outcomes[outcome] > 0) << "no session was " << outcome;
  }
}

TEST(Delivery, TheDeathOfARestingRoleFailsOnlyASessionThatTurnsToIt) {
  const Protocol& helpdesk = play_named("Helpdesk");
  TestBed bed;
  Node& near = bed.add_node("near");
  Node& far = bed.add_node("far");
  StandIns(helpdesk).host(near, {"Desk"}, "Desk");
  StandIns(helpdesk).host(far, {"Expert"}, "Expert");
  near.host_dynamic("Caller", {{helpdesk, "Caller"}}, [](Role& c) {
    c.send("Desk", "");
    c.sleep(std::chrono::seconds(c.arguments()[0].as_int()));
    if (!c.arguments()[1].as_bool()) return c.send("Desk", "bye");
    c.send("Desk", "hard", {Value(Value::List())});
    c.receive();
  });
  const Session before_it_shows = near.create(helpdesk, {Player("Caller").with(2, true)});
  const Session after_it_shows = near.create(helpdesk, {Player("Caller").with(30, true)});
  const Session never = near.create(helpdesk, {Player("Caller").with(30, false)});
  bed.advance(1s);
  bed.kill(far);
  EXPECT_EQ(before_it_shows.wait().failure.value().message,
            "node far, which plays Expert, has gone, and Desk waits for it");
  EXPECT_EQ(after_it_shows.wait().failure.value().message,
            "node far, which plays Expert, has gone, and Desk sent to it");
  EXPECT_TRUE(never.wait().ok());
}

TEST(Delivery, ANodeThatWakesAndDiesUnreportedFailsTheSession) {
  const Protocol protocol = protocol_in(R"(explicit global protocol P(role A, role B, role C) {
    connect A to B; connect B to C; })");
  TestBed bed;
  Node& first = bed.add_node("first");
  Node& middle = bed.add_node("middle");
  StandIns(protocol).host(first, {"C"}, "C");
  bed.add_node("last").host_dynamic("A", {{protocol, "A"}}, [](Role& c) {
    c.sleep(1s);
    c.send("B", "");
  });
  middle.host_dynamic("B", {{protocol, "B"}}, [](Role& c) {
    c.receive();
    c.send("C", "");
    c.sleep(1h);
  });
  const Session session = first.create(protocol);
  bed.advance(2s);
  bed.kill(middle);
  EXPECT_EQ(session.wait().failure.value().message,
            "node middle, which plays B, went before a connect reached it");
}

TEST(Delivery, ASeedReplaysEveryMessageAtItsTime) {
  for (const std::uint64_t seed : seeds(6)) {
    Storm first(seed), second(seed);
    first.run();
    second.run();
    EXPECT_FALSE(first.timed_transcript().empty());
    EXPECT_EQ(first.timed_transcript(), second.timed_transcript());
  }
}

}  // namespace
}  // namespace troupe::test
