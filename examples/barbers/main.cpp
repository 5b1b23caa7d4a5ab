// A barber's shop, run once as it should be and once with each of the paper's four faults. The
// typed API would refuse to compile the three wrong sends, so they use the dynamic `send`.

#include <algorithm>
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

constexpr int kCustomers = 8, kChairs = 3;

// All come at once. One who is turned away tries again when somebody leaves with a haircut.
void select_customers(Shop::Selector& c) {
  const auto send_in = [&] {
    c.introduce_Customer("Customer");
    c.Room.enter();
  };
  for (int count = 0; count < kCustomers; ++count) send_in();
  for (int haircuts = 0, outside = 0; haircuts < kCustomers;) {
    const auto news = c.receive<Shop::Customer::returned, Shop::Customer::done>();
    const bool is_done = std::holds_alternative<Shop::Customer::done>(news);
    ++(is_done ? haircuts : outside);
    if (outside > 0 && (is_done || haircuts + outside == kCustomers)) {
      --outside;
      send_in();
    }
  }
  c.Room.done();
}

struct Takings {
  int haircuts = 0, most_inside = 0;
};

class Room : public troupe::Actor<Room, Shop::Room> {
 public:
  Room(Fault fault, Takings* takings) : fault_(fault), takings_(takings) {}

  // In a handler, `c.Customer` is the customer whom the message is about.
  void on(Shop::Room& c, Shop::Selector::enter /*m*/) {
    if (inside_ > kChairs) return c.Customer.full();
    c.Customer.wait();
    takings_->most_inside = std::max(takings_->most_inside, ++inside_);
    inside_ == 1 ? c.Barber.enter() : c.defer();
  }

  // That customer's round is over, so `enter` goes to the round that has waited longest.
  void on(Shop::Room& c, Shop::Barber::next /*m*/) {
    ++takings_->haircuts;
    if (--inside_ > 0) return c.Barber.enter();
    if (is_closing_) close_shop(c);
  }

  void on(Shop::Room& c, Shop::Selector::done /*m*/) {
    is_closing_ = true;
    if (inside_ == 0) close_shop(c);
  }

 private:
  void close_shop(Shop::Room& c) const {
    if (fault_ == Fault::no_done) return;
    if (fault_ == Fault::misspelt_done) return c.send("Barber", "don");
    c.Barber.done();
  }

  Fault fault_;
  Takings* takings_;
  int inside_ = 0;
  bool is_closing_ = false;
};

class Barber : public troupe::Actor<Barber, Shop::Barber> {
 public:
  void on(Shop::Barber& c, Shop::Room::enter /*m*/) {
    c.Customer.start();
    c.sleep(std::chrono::milliseconds(2));
    c.Customer.stop();
    c.Room.next();
  }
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
  Takings takings;
  troupe::NodeOptions options;
  options.name = "shop";
  options.threads = 1;
  troupe::Node node(options);
  node.host("Selector", select_customers);
  node.host<Room>("Room", story.fault, &takings);
  node.host<Barber>("Barber");
  node.host<Customer>("Customer", story.fault);

  std::cout << story.name << ": " << story.plot << std::endl;
  const troupe::Outcome outcome = node.create<Shop>().wait();
  if (outcome.ok()) {
    std::cout << "  the session completed: " << takings.haircuts << " haircuts, with up to "
              << takings.most_inside << " customers in the shop at once\n";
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
