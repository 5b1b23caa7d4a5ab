// The cases in which a client and a server, in two processes, take turns.

#include <ctime>
#include <future>

#include "Bench.hpp"
#include "stage.hpp"

namespace bench {
namespace {

void expect_echo(const std::string& reply, const std::string& sent) {
  if (reply != sent) throw troupe::Error("a pong does not match its ping");
}

class Server : public troupe::Actor<Server, RecPingPong::S, FlatPingPong::S> {
 public:
  void on(RecPingPong::S& c, RecPingPong::C::ping m) { c.C.pong(std::move(m.text)); }
  void on(FlatPingPong::S& c, FlatPingPong::C::ping m) { c.C.pong(std::move(m.text)); }
};

class RecClient : public troupe::Actor<RecClient, RecPingPong::C> {
 public:
  RecClient(RoundTrips* trips, std::size_t bytes) : trips_(*trips), text_(bytes, 'x') {}

  void start(RecPingPong::C& c) { trips_.next() ? c.S.ping(text_) : c.close(); }
  void on(RecPingPong::C& c, const RecPingPong::S::pong& m) {
    expect_echo(m.text, text_);
    start(c);
  }

 private:
  RoundTrips& trips_;
  std::string text_;
};

/// How an actor hands its result, or its failure, to the main thread. The first one counts.
class Finish {
 public:
  void succeed(Sample sample) {
    if (!std::exchange(is_set_, true)) promise_.set_value(std::move(sample));
  }
  void fail(const std::string& cause) {
    if (std::exchange(is_set_, true)) return;
    promise_.set_exception(std::make_exception_ptr(troupe::Error(cause)));
  }
  [[nodiscard]] bool is_set() const { return is_set_; }
  Sample wait() { return result_.get(); }

 private:
  bool is_set_ = false;
  std::promise<Sample> promise_;
  std::future<Sample> result_ = promise_.get_future();
};

/// Plays the client in sessions that it creates. Each finds a new server by its type.
class FlatClient : public troupe::Actor<FlatClient, FlatPingPong::C> {
 public:
  FlatClient(const Settings* settings, Finish* finish)
      : settings_(*settings), finish_(*finish), text_(settings->payload_bytes, 'x') {}

  void start(FlatPingPong::C& c) { c.S.ping(text_); }
  void on(FlatPingPong::C& /*c*/, const FlatPingPong::S::pong& m) { expect_echo(m.text, text_); }

 protected:
  virtual void completed() = 0;

  void open() {
    if (finish_.is_set()) return;
    create<FlatPingPong>({{"C", self()}, {"S", "Server"}})
        .then([this](const troupe::Outcome& outcome) {
          outcome.ok() ? completed() : finish_.fail(outcome.failure->message);
        });
  }

  const Settings& settings_;
  Finish& finish_;

 private:
  std::string text_;
};

class OneAtATime final : public FlatClient {
 public:
  using FlatClient::FlatClient;
  void started() override { completed(); }

 private:
  void completed() override { trips_.next() ? open() : finish_.succeed(trips_.sample()); }

  RoundTrips trips_{settings_.n};
};

class ManyAtOnce final : public FlatClient {
 public:
  using FlatClient::FlatClient;
  void started() override {
    watch_ = {};
    for (; opened_ < std::min(settings_.in_flight, settings_.n); ++opened_) open();
  }

 private:
  void completed() override {
    if (++completed_ == settings_.n) finish_.succeed(watch_.rate(completed_));
    if (opened_++ < settings_.n) open();
  }

  Stopwatch watch_;
  std::int64_t opened_ = 0, completed_ = 0;
};

template <class Client>
Sample run_flat_client(const Settings& settings) {
  Finish finish;
  Stage stage(settings);
  stage.node().host<Client>("Client", &settings, &finish);
  stage.node().spawn("Client");
  return finish.wait();
}

/// Its one session only lets the client find it, and fails if its node dies.
class PlainServer : public troupe::Actor<PlainServer, FlatPingPong::S> {
 public:
  void on(FlatPingPong::S& c, FlatPingPong::C::ping m) { c.C.pong(std::move(m.text)); }
  void receive(const troupe::PlainMessage& message) override {
    send(message.sender, "pong", std::get<0>(message.as<std::string>()));
  }
};

class PlainClient : public troupe::Actor<PlainClient, FlatPingPong::C> {
 public:
  PlainClient(RoundTrips* trips, std::size_t bytes) : trips_(*trips), text_(bytes, 'x') {}

  void start(FlatPingPong::C& c) {
    server_ = c.actor_of("S");
    c.defer();
    ping();
  }
  void on(FlatPingPong::C& /*c*/, const FlatPingPong::S::pong& /*m*/) {}
  void receive(const troupe::PlainMessage& message) override {
    expect_echo(std::get<0>(message.as<std::string>()), text_);
    ping();
  }

 private:
  void ping() {
    if (trips_.next()) return send(server_, "ping", text_);
    become<FlatPingPong::C>([](auto& c) { c.S.ping("done"); });
  }

  RoundTrips& trips_;
  std::string text_;
  troupe::ActorRef server_;
};

}  // namespace

void host_ping_servers(troupe::Registry& registry) {
  registry.host<Server>("Server");
  registry.host<PlainServer>("PlainServer");
}

Sample broker_rtt(const Settings& settings) {
  RoundTrips trips(settings.n);
  Stage stage(settings);
  stage.node().host<RecClient>("Client", &trips, settings.payload_bytes);
  stage.node().create<RecPingPong>({troupe::Player("C", "Client").here(), {"S", "Server"}}).check();
  return trips.sample();
}

Sample session_rtt(const Settings& settings) { return run_flat_client<OneAtATime>(settings); }

Sample session_open(const Settings& settings) { return run_flat_client<ManyAtOnce>(settings); }

Sample plain_rtt(const Settings& settings) {
  RoundTrips trips(settings.n);
  Stage stage(settings);
  stage.node().host<PlainClient>("Client", &trips, settings.payload_bytes);
  stage.node()
      .create<FlatPingPong>({troupe::Player("C", "Client").here(), {"S", "PlainServer"}})
      .check();
  return trips.sample();
}

// A session stays open throughout, so that the nodes have each other to watch.
Sample idle_cpu(const Settings& settings) {
  Sample sample;
  Stage stage(settings);
  const auto cpu_seconds = [&] {
    return stage.far_cpu_seconds() + static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
  };
  stage.node().host("Client", [&](FlatPingPong::C& c) {
    c.sleep(std::chrono::milliseconds(settings.n / 10));
    const double before = cpu_seconds();
    const Stopwatch watch;
    c.sleep(std::chrono::milliseconds(settings.n));
    sample.value = 100 * (cpu_seconds() - before) / watch.seconds();
    c.S.ping("still there?");
    expect_echo(c.receive<FlatPingPong::S::pong>().text, "still there?");
    ++sample.details["count"];
  });
  stage.node()
      .create<FlatPingPong>({troupe::Player("C", "Client").here(), {"S", "Server"}})
      .check();
  return sample;
}

}  // namespace bench
