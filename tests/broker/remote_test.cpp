#include <malloc.h>
#include <unistd.h>

#include <csignal>

#include "broker/conformance.hpp"
#include "broker/slow_network.hpp"

namespace troupe::test {
namespace {

using namespace std::chrono_literals;

TEST_P(Remote, AConnectionThatMovesBytesIsAlive) {
  const SlowNetwork network(url);
  const auto heartbeat = url.starts_with("amqp") ? 1000ms : 600ms;
  Client slow({.url = network.url(), .heartbeat = heartbeat});
  const std::string body(SlowNetwork::kBytesPerSecond * 4 * heartbeat / 1s, 'x');
  const auto carry = [&](Client& from, Client& to) {
    from->send(to->address(), body);
    while (to.messages.empty() && slow.disconnections.empty()) {
      slow->wait(slow, 1ms);
      ann->poll(ann);
    }
    ASSERT_EQ(slow.disconnections, Strings{});
    EXPECT_TRUE(to.take(1) == Strings{body});
  };
  carry(slow, ann);
  carry(ann, slow);
}

TEST_P(Remote, RoundRobinPassesOverAConsumerOnlyWhileItDoesNotRead) {
  Client boss(url), frozen({.url = url, .heartbeat = 1h});
  for (Client* worker : {&ann, &frozen}) worker->consume("jobs", ExchangeKind::round_robin);
  std::size_t published = 0;
  const auto hand_out = [&](std::size_t count) {
    for (published += count; count > 0; --count) boss->publish("jobs", "", "");
    boss.settle();
  };
  const auto deadline = std::chrono::steady_clock::now() + Process::kPatience;
  const auto is_in_time = [&] { return std::chrono::steady_clock::now() < deadline; };
  std::size_t taken = 0;
  for (int in_a_row = 0; in_a_row < 20;) {
    ASSERT_TRUE(is_in_time());
    hand_out(1);
    ann.settle();
    ann->wait(ann, ann.messages.empty() ? 20ms : 0ms);
    in_a_row = ann.messages.empty() ? 0 : in_a_row + 1;
    taken += ann.take(0).size();
  }

  const auto read_all = [&] {
    while (taken + ann.messages.size() + frozen.messages.size() < published && is_in_time()) {
      for (Client* worker : {&ann, &frozen}) worker->settle();
    }
    EXPECT_EQ(taken + ann.messages.size() + frozen.messages.size(), published);
    taken += ann.take(0).size();
    const std::size_t share = frozen.take(0).size();
    taken += share;
    return share;
  };
  read_all();
  do {
    ASSERT_TRUE(is_in_time());
    hand_out(10);
  } while (read_all() != 5);
}

TEST_P(Remote, MemoryGoesBackAfterABurst) {
#ifdef TROUPE_SANITIZED
  GTEST_SKIP() << "a sanitizer keeps freed memory";
#endif
  malloc_trim(0);  // What earlier tests left would hide the growth.
  const pid_t router = broker ? broker->process().id() : getpid();
  const std::int64_t own_before = resident_mib(getpid());
  const std::int64_t routers_before = resident_mib(router);
  constexpr std::size_t kCount = 1000;
  Strings notes;  // What a program allocates meanwhile lies between the frames.
  if (broker) broker->process().signal(SIGSTOP);
  while (notes.size() < kCount) {
    ann->send(bob->address(), std::string(60'000, 'x'));
    notes.emplace_back(2000, 'n');
  }
  EXPECT_GT(resident_mib(getpid()), own_before + 40);
  if (broker) broker->process().signal(SIGCONT);
  ann.settle();
  for (std::size_t taken = 0; taken < kCount;) taken += bob.take(1).size();
  const auto growth = [&] {
    return std::max(resident_mib(getpid()) - own_before, resident_mib(router) - routers_before);
  };
  for (const auto end = std::chrono::steady_clock::now() + 30s;
       growth() > 16 && std::chrono::steady_clock::now() < end;) {
    for (Client* client : {&ann, &bob}) (*client)->wait(*client, 20ms);
  }
  EXPECT_LE(growth(), 16);
}

}  // namespace
}  // namespace troupe::test
