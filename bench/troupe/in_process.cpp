// The cases that need only an embedded node.

#include <unistd.h>

#include <atomic>
#include <cmath>
#include <fstream>
#include <thread>

#include "Bench.hpp"
#include "cases.hpp"
#include "timing/forked.hpp"

namespace bench {
namespace {

class LocalServer : public troupe::Actor<LocalServer, LocalPingPong::S> {
 public:
  void on(LocalPingPong::S& c, LocalPingPong::C::ping m) { c.C.pong(m.number); }
};

class LocalClient : public troupe::Actor<LocalClient, LocalPingPong::C> {
 public:
  explicit LocalClient(RoundTrips* trips) : trips_(*trips) {}

  void start(LocalPingPong::C& c) { trips_.next() ? c.S.ping(++sent_) : c.close(); }
  void on(LocalPingPong::C& c, LocalPingPong::S::pong m) {
    if (m.number != sent_) throw troupe::Error("a pong does not match its ping");
    start(c);
  }

 private:
  RoundTrips& trips_;
  std::int64_t sent_ = 0;
};

/// An embedded node that can time ping-pongs.
class PingPongNode {
 public:
  explicit PingPongNode(const Settings& settings) : node(settings.node_options()) {
    node.host<LocalServer>("LocalServer");
    node.host<LocalClient>("LocalClient", &trips_);
  }

  Sample time(std::int64_t rounds) {
    trips_ = RoundTrips(rounds);
    node.create<LocalPingPong>().check();
    return trips_.sample();
  }

  troupe::Node node;

 private:
  RoundTrips trips_{0};
};

class Counter : public troupe::Actor<Counter, Counting::Counter> {
 public:
  void on(Counting::Counter& /*c*/, Counting::Source::add m) { sum_ += m.amount; }
  void on(Counting::Counter& c, Counting::Source::query /*m*/) { c.Source.total(sum_); }

 private:
  std::int64_t sum_ = 0;
};

/// Makes one round trip, so that its queues exist, and then leaves the session open.
class IdleClient : public troupe::Actor<IdleClient, RecPingPong::C> {
 public:
  explicit IdleClient(std::atomic<std::int64_t>* idle) : idle_(*idle) {}

  void start(RecPingPong::C& c) { c.S.ping("hello"); }
  void on(RecPingPong::C& c, const RecPingPong::S::pong& /*m*/) {
    c.defer();
    ++idle_;
  }

 private:
  std::atomic<std::int64_t>& idle_;
};

double resident_bytes() {
  double mapped_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

[[noreturn]] void hold_idle_sessions(const Settings& settings, const Forked::Report& report) {
  std::atomic<std::int64_t> idle = 0;
  PingPongNode host(settings);
  const auto ping_pong_us = [&] {
    std::vector<double> means(5);
    for (double& mean : means) mean = host.time(settings.n / 4 + 1).value;
    return percentile(means, 50);
  };
  host_ping_servers(host.node);
  host.node.host<IdleClient>("IdleClient", &idle);
  const double alone_us = ping_pong_us();

  const double before = resident_bytes();
  for (std::int64_t opened = 0; opened < settings.n; ++opened) {
    host.node.create<RecPingPong>({{"C", "IdleClient"}, {"S", "Server"}});
  }
  while (idle < settings.n && host.node.counters().sessions_failed == 0) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  report(resident_bytes() - before);
  report(ping_pong_us() / alone_us);
  report(static_cast<double>(host.node.counters().sessions));
  _exit(0);
}

class Calculator : public troupe::Actor<Calculator, KFork::Worker> {
 public:
  static constexpr int kSinesPerTask = 1000;

  void on(KFork::Worker& /*c*/, KFork::Master::task m) {
    for (int step = 0; step < kSinesPerTask; ++step) sum_ += std::sin(m.angle + step);
    ++tasks_;
  }
  void on(KFork::Worker& c, KFork::Master::query /*m*/) { c.Master.total(tasks_, sum_); }

 private:
  std::int64_t tasks_ = 0;
  double sum_ = 0;
};

Sample kfork(Settings settings, std::size_t threads) {
  constexpr std::int64_t kWorkers = 60;
  settings.threads = threads;
  Sample sample;
  troupe::Node node(settings.node_options());
  node.host<Calculator>("Calculator");
  node.host("Master", [&](KFork::Master& c) {
    const Stopwatch watch;
    for (std::int64_t task = 0; task < settings.n; ++task) c.Worker.all().task(task);
    c.Worker.all().query();
    std::int64_t tasks = 0;
    for (int left = kWorkers; left > 0; --left) tasks += c.receive<KFork::Worker::total>().tasks;
    sample = watch.rate(tasks);
    expect_count(tasks, settings.n * kWorkers, "tasks");
  });
  node.create<KFork>({{"Worker", "Calculator", kWorkers}}).check();
  return sample;
}

}  // namespace

Sample local_rtt(const Settings& settings) { return PingPongNode(settings).time(settings.n); }

Sample local_stream(const Settings& settings) {
  Sample sample;
  troupe::Node node(settings.node_options());
  node.host<Counter>("Counter");
  node.host("Source", [&](Counting::Source& c) {
    const Stopwatch watch;
    for (std::int64_t left = settings.n; left > 0; --left) c.Counter.add(1);
    c.Counter.query();
    const std::int64_t sum = c.receive<Counting::Counter::total>().sum;
    sample = watch.rate(sum);
    expect_count(sum, settings.n, "messages");
  });
  node.create<Counting>().check();
  return sample;
}

// In a process of its own, because memory that an earlier run freed would be used again unseen.
Sample idle_sessions(const Settings& settings) {
  const Forked holder([&](const Forked::Report& report) { hold_idle_sessions(settings, report); });
  const double bytes = holder.report();
  const double slowdown = holder.report();
  const double open = holder.report();
  expect_count(static_cast<std::int64_t>(open), settings.n, "sessions");
  return {bytes / (2 * open), {{"count", open}, {"slowdown", slowdown}}};
}

Sample kfork_threads(const Settings& settings) {
  const Sample one = kfork(settings, 1);
  Sample two = kfork(settings, 2);
  two.details.insert({{"one_thread", one.value}, {"two_threads", two.value}});
  two.value /= one.value;
  return two;
}

}  // namespace bench
