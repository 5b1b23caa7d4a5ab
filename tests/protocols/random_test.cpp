#include <gtest/gtest.h>

#include <cstdlib>
#include <deque>
#include <troupe/detail/drawing.hpp>

#include "checking/search.hpp"
#include "loading/program.hpp"
#include "projection/automaton.hpp"
#include "random_protocol.hpp"
#include "validation/inliner.hpp"

namespace troupe::protocols {
namespace {

/// TROUPE_RANDOM_PROTOCOLS asks for a longer run.
std::uint32_t protocol_count() {
  const char* const asked = std::getenv("TROUPE_RANDOM_PROTOCOLS");
  return asked != nullptr ? static_cast<std::uint32_t>(std::stoul(asked)) : 1500;
}

std::optional<Protocol> valid_protocol(const std::string& text) {
  LoadOptions options;
  options.max_states = 20'000;
  try {
    check_sources({{"P.scr", text}}, options);
    options.check_behaviour = false;
    return Protocol::parse({{"P.scr", text}}, "P", options);
  } catch (const ProtocolError&) {
    return std::nullopt;
  }
}

struct Tally {
  std::size_t safe = 0, faulty = 0, reduced_states = 0, all_states = 0;
};

void compare_searches(const Layout& layout, bool unfair, const std::string& text, Tally& tally) {
  Diagnostics plain, reduced;
  const std::size_t all_states = check_behaviour(layout, {unfair, 5'000, false}, plain);
  const std::size_t reduced_states = check_behaviour(layout, {unfair, 5'000, true}, reduced);
  ASSERT_EQ(plain.error_count() == 0, reduced.error_count() == 0)
      << text << (unfair ? "unfair\n" : "fair\n") << plain.render({{"all", text}})
      << reduced.render({{"reduced", text}});
  ++(plain.error_count() == 0 ? tally.safe : tally.faulty);
  if (plain.error_count() != 0) return;
  tally.all_states += all_states;
  tally.reduced_states += reduced_states;
}

// The rules on choices are left out here, so that the searches meet more ways to go wrong.
TEST(RandomProtocols, TheReducedSearchAgreesWithTheExhaustiveOne) {
  Tally tally;
  for (std::uint32_t seed = 0; seed < protocol_count() && !HasFailure(); ++seed) {
    const std::string text = test::RandomProtocol(seed, seed % 2 == 0).text();
    Diagnostics diagnostics;
    const Modules modules = parse_modules({{"P.scr", text}}, diagnostics);
    ASSERT_EQ(diagnostics.error_count(), 0U) << text;
    std::size_t statements = 0;
    const Module& module = modules.modules.front();
    GlobalProtocol protocol =
        Inliner(modules, diagnostics, statements).run(module, module.syntax.protocols[0]);
    ASSERT_EQ(diagnostics.error_count(), 0U) << text << diagnostics.render(modules.sources);
    annotate(protocol, diagnostics);
    const Layout layout = lay_out(protocol, {}, diagnostics).value();
    try {
      for (Slot slot = 0; slot < layout.slots.size(); ++slot)
        check_part(project(layout, slot, Purpose::monitor, diagnostics), diagnostics);
      if (diagnostics.error_count() != 0) continue;
      for (const bool unfair : {false, true}) compare_searches(layout, unfair, text, tally);
    } catch (const Fault&) {
      // Too large for the exhaustive search, or a role has no machine.
    }
  }
  fmt::print("{} safe and {} faulty verdicts; {} states instead of {}\n", tally.safe, tally.faulty,
             tally.reduced_states, tally.all_states);
  EXPECT_GT(tally.safe, protocol_count() / 4);
  EXPECT_GT(tally.faulty, protocol_count() / 8);
  EXPECT_LT(tally.reduced_states, tally.all_states / 2);
}

TEST(RandomProtocols, AProjectedFileGivesTheSameMachine) {
  std::size_t compared = 0;
  for (std::uint32_t seed = 0; seed < protocol_count(); ++seed) {
    const std::string text = test::RandomProtocol(seed, true).text();
    const std::optional<Protocol> global = valid_protocol(text);
    if (!global) continue;
    const auto whole = global->instance({});
    for (Slot slot = 0; slot < whole->slots().size(); ++slot, ++compared) {
      const std::string projected = global->projection(whole->slots()[slot].name);
      SCOPED_TRACE(text + projected);
      const Protocol local = Protocol::parse({{"local.scr", projected}}, "P");
      const auto part = local.instance({});
      ASSERT_EQ(local.digest(), global->digest());
      ASSERT_EQ(local.outline().labels, global->outline().labels);
      ASSERT_EQ(draw_json(part->machine(slot)), draw_json(whole->machine(slot)));
      const auto expected = whole->machine(slot).edges();
      for (std::size_t at = 0; at < expected.size(); ++at) {
        const Edge& edge = part->machine(slot).edges()[at];
        const auto facts = [](const Edge& of) {
          return std::tuple(of.signature, of.call_site, of.opens, of.line);
        };
        ASSERT_EQ(facts(edge), facts(expected[at]));
      }
    }
  }
  EXPECT_GT(compared, protocol_count() / 2);
}

/// Monitors joined by queues without a bound, where the checker's model has one slot.
class MonitoredRun {
 public:
  explicit MonitoredRun(const Instance& instance)
      : queues_(instance.slots().size() * instance.slots().size()) {
    for (Slot slot = 0; slot < instance.slots().size(); ++slot)
      monitors_.emplace_back(instance.machine(slot));
  }

  void play(std::mt19937& random) {
    for (int step = 0; step < 200; ++step) {
      const std::vector<std::pair<Slot, const Edge*>> moves = possible_moves();
      if (moves.empty()) {
        for (const Monitor& monitor : monitors_) ASSERT_TRUE(monitor.finished());
        return;
      }
      const auto [slot, edge] = moves[random() % moves.size()];
      edge->kind == ActionKind::send ? queue(slot, edge->peer).push_back(edge->label)
                                     : queue(edge->peer, slot).pop_front();
      monitors_[slot].advance(*edge);
    }
  }

 private:
  std::deque<LabelId>& queue(Slot from, Slot to) { return queues_[from * monitors_.size() + to]; }

  std::vector<std::pair<Slot, const Edge*>> possible_moves() {
    std::vector<std::pair<Slot, const Edge*>> moves;
    for (Slot slot = 0; slot < monitors_.size(); ++slot) {
      const Monitor& monitor = monitors_[slot];
      for (const Edge* edge : monitor.allowed()) {
        if (edge->kind == ActionKind::send)
          moves.emplace_back(slot, monitor.find(edge->kind, edge->peer, edge->label));
      }
      for (Slot sender = 0; sender < monitors_.size(); ++sender) {
        if (queue(sender, slot).empty()) continue;
        const LabelId head = queue(sender, slot).front();
        if (const Edge* edge = monitor.find(ActionKind::receive, sender, head)) {
          moves.emplace_back(slot, edge);
        } else {
          EXPECT_NE(monitor.judge(ActionKind::receive, sender, head), Verdict::never);
        }
      }
    }
    return moves;
  }

  std::vector<Monitor> monitors_;
  std::vector<std::deque<LabelId>> queues_;
};

TEST(RandomProtocols, AValidProtocolNeitherBlocksNorBlamesItsMonitors) {
  std::size_t played = 0;
  for (std::uint32_t seed = 0; seed < protocol_count() && !HasFailure(); ++seed) {
    const std::string text = test::RandomProtocol(seed, false).text();
    const std::optional<Protocol> protocol = valid_protocol(text);
    if (!protocol) continue;
    SCOPED_TRACE(text);
    std::mt19937 random(seed);
    for (int run = 0; run < 4 && !HasFailure(); ++run)
      MonitoredRun(*protocol->instance({})).play(random);
    ++played;
  }
  EXPECT_GT(played, protocol_count() / 5);
}

}  // namespace
}  // namespace troupe::protocols
