// A barber's shop, run once as it should be and once with each of the paper's four faults. The
// typed API would refuse to compile the three wrong sends, so they use the dynamic `send`.

#include <array>
#include <iostream>
#include <troupe/command_line.hpp>
#include <troupe/log.hpp>

#include "SleepingBarber.hpp"

namespace {

using Shop = SleepingBarber;

enum class Fault : std::uint8_t { none, returned_to_room, done_to_room, misspelt_done, no_done };

struct Story {
  const char* name;
  Fault fault;
  const char* plot;
};

constexpr std::array<Story, 5> kStories = {{
    {"none", Fault::none, "everyone follows the protocol"},
    {"returned-to-room", Fault::returned_to_room,
     "a customer sends returned to the room; unchecked, all four would wait for ever"},
    {"done-to-room", Fault::done_to_room,
     "a customer sends done to the room; unchecked, the room would close on the barber"},
    {"misspelt-done", Fault::misspelt_done,
     "the room sends don for done; unchecked, the barber would be left behind"},
    {"no-done", Fault::no_done,
     "the room never sends done; unchecked, the barber would be left behind"},
}};

void select_customers(Shop::Selector& c) {
  for (int haircuts = 0; haircuts < 3;) {
    c.introduce_Customer("Customer");
    c.Room.enter();
    const auto news = c.receive<Shop::Customer::returned, Shop::Customer::done>();
    if (std::holds_alternative<Shop::Customer::done>(news)) ++haircuts;
  }
  c.Room.done();
}

class Room : public troupe::Actor<Room, Shop::Room> {
 public:
  explicit Room(Fault fault) : fault_(fault) {}

  void on(Shop::Room& c, Shop::Selector::enter /*m*/) {
    if (++arrivals_ % 2 == 0) return c.Customer.full();
    c.Customer.wait();
    c.Barber.enter();
  }
  void on(Shop::Room& c, Shop::Barber::next /*m*/) { c.Barber.wait(); }

  void on(Shop::Room& c, Shop::Selector::done /*m*/) {
    if (fault_ == Fault::no_done) return;
    if (fault_ == Fault::misspelt_done) return c.send("Barber", "don");
    c.Barber.done();
  }

 private:
  Fault fault_;
  int arrivals_ = 0;
};

class Barber : public troupe::Actor<Barber, Shop::Barber> {
 public:
  void on(Shop::Barber& c, Shop::Room::enter /*m*/) {
    c.Customer.start();
    c.Customer.stop();
    c.Room.next();
  }
  void on(Shop::Barber& /*c*/, Shop::Room::wait /*m*/) {}
  void on(Shop::Barber& /*c*/, Shop::Room::done /*m*/) {}
};

class Customer : public troupe::Actor<Customer, Shop::Customer> {
 public:
  explicit Customer(Fault fault) : fault_(fault) {}

  void on(Shop::Customer& c, Shop::Room::full /*m*/) {
    if (fault_ == Fault::returned_to_room) return c.send("Room", "returned");
    c.Selector.returned();
  }
  void on(Shop::Customer& /*c*/, Shop::Room::wait /*m*/) {}
  void on(Shop::Customer& /*c*/, Shop::Barber::start /*m*/) {}

  void on(Shop::Customer& c, Shop::Barber::stop /*m*/) {
    if (fault_ == Fault::done_to_room) return c.send("Room", "done");
    c.Selector.done();
  }

 private:
  Fault fault_;
};

/// Returns whether a fault was reported if and only if there was one, and nobody was left waiting.
bool tell(const Story& story) {
  troupe::NodeOptions options;
  options.name = "shop";
  options.threads = 1;
  troupe::Node node(options);
  node.host("Selector", select_customers);
  node.host<Room>("Room", story.fault);
  node.host<Barber>("Barber");
  node.host<Customer>("Customer", story.fault);

  std::cout << story.name << ": " << story.plot << std::endl;
  const troupe::Outcome outcome = node.create<Shop>().wait();
  if (outcome.ok()) {
    std::cout << "  the session completed\n";
  } else if (const auto& violation = outcome.failure->violation) {
    std::cout << "  blamed: " << violation->role << " (" << name_of(violation->kind) << ")\n"
              << "  report: " << violation->describe() << '\n';
  } else {
    throw troupe::SessionFailed(*outcome.failure);
  }
  const std::uint64_t waiting = node.counters().actors;
  std::cout << "  actors left waiting: " << waiting << '\n';
  return waiting == 0 && outcome.ok() == (story.fault == Fault::none);
}

}  // namespace

int main(int argc, char** argv) {
  // The log would repeat each report.
  troupe::log::set_level(troupe::log::Level::error);
  std::vector<std::string> names;
  for (const Story& story : kStories) names.emplace_back(story.name);
  std::string chosen;
  troupe::CommandLine program("barbers",
                              "Shows what monitors report of four faulty barber's shops");
  program.option("FAULT", chosen, "Show only this one").one_of(names);
  program.action([&] {
    bool all_caught = true;
    for (const Story& story : kStories) {
      if (chosen.empty() || chosen == story.name) all_caught &= tell(story);
    }
    return all_caught ? 0 : 1;
  });
  return program.run(argc, argv);
}
