// The bus alone, with no actors and no protocols: two workers share four jobs.
#include <iostream>
#include <troupe/bus.hpp>
#include <troupe/command_line.hpp>

using namespace std::chrono_literals;

struct Client : troupe::BusListener {
  explicit Client(const troupe::BusOptions& options) : bus(troupe::connect(options)) {}

  void on_message(const troupe::Delivery& message) override { jobs.emplace_back(message.body); }
  void on_synced(std::uint64_t /*ticket*/) override { synced = true; }
  void on_refused(std::string_view why) override { throw troupe::Error(std::string(why)); }

  std::unique_ptr<troupe::Bus> bus;
  std::vector<std::string> jobs;
  bool synced = false;
};

int share_jobs(const troupe::BusOptions& options) {
  Client boss(options), first(options), second(options);
  const std::string exchange = "jobs." + boss.bus->address();
  for (Client* worker : {&first, &second}) {
    worker->bus->declare(exchange, troupe::ExchangeKind::round_robin);
    worker->bus->bind(exchange, "");
    worker->bus->sync();
    while (!worker->synced) worker->bus->wait(*worker, 1s);
  }
  for (const char* job : {"wash", "dry", "fold", "iron"}) boss.bus->publish(exchange, "", job);
  boss.bus->sync();
  while (!boss.synced) boss.bus->wait(boss, 1s);
  for (Client* worker : {&first, &second}) {
    while (worker->jobs.size() < 2) worker->bus->wait(*worker, 1s);
    std::cout << "a worker got " << worker->jobs[0] << " and " << worker->jobs[1] << '\n';
  }
  return 0;
}

int main(int argc, char** argv) {
  troupe::BusOptions options;
  troupe::CommandLine program("plain_bus", "Shares jobs between two workers over any bus");
  troupe::add_bus_flags(program, options);
  program.action([&] { return share_jobs(options); });
  return program.run(argc, argv);
}
