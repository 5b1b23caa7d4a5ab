#include <deque>

#include "BarberShop.hpp"
#include "judge.hpp"

namespace savina::barber {

using namespace std::chrono_literals;

constexpr std::size_t kSeats = 1000;

class Room : public troupe::Actor<Room, BarberShop::Room> {
 public:
  void start(BarberShop::Room& c) { c.defer_always(); }

  void on(BarberShop::Room& c, BarberShop::Customer::enter /*m*/) {
    const std::int64_t customer = c.sender_index();
    if (seated_.size() == kSeats) return c.Customer[customer].full();
    seated_.push_back(customer);
    c.Customer[customer].wait();
    if (barber_sleeps_) call_next(c);
  }

  void on(BarberShop::Room& c, BarberShop::Barber::ready /*m*/) {
    if (++served_ == c.Customer.size()) return c.Barber.closed();
    call_next(c);
  }

 private:
  void call_next(BarberShop::Room& c) {
    barber_sleeps_ = seated_.empty();
    if (barber_sleeps_) return;
    c.Barber.next(seated_.front());
    seated_.pop_front();
  }

  std::deque<std::int64_t> seated_;
  std::int64_t served_ = 0;
  bool barber_sleeps_ = true;
};

class Barber : public troupe::Actor<Barber, BarberShop::Barber> {
 public:
  void on(BarberShop::Barber& c, BarberShop::Room::next m) {
    c.Customer[m.customer].start();
    c.Customer[m.customer].stop();
    c.Room.ready();
  }
  void on(BarberShop::Barber& c, BarberShop::Room::closed /*m*/) { c.Customer.all().closed(); }
};

class Customer : public troupe::Actor<Customer, BarberShop::Customer> {
 public:
  void start(BarberShop::Customer& c) { c.Room.enter(); }

  // Each walk is longer than the last, so that the crowd at the door does not starve the barber.
  void on(BarberShop::Customer& c, BarberShop::Room::full /*m*/) {
    const auto walk = 10ms * (1 << std::min<std::int64_t>(returns_++, 6));
    walk_ = after(walk, [this] { become<BarberShop::Customer>([](auto& c) { c.Room.enter(); }); });
    c.defer();
  }
  void on(BarberShop::Customer& /*c*/, BarberShop::Room::wait /*m*/) {}

  void on(BarberShop::Customer& /*c*/, BarberShop::Barber::start /*m*/) {}
  void on(BarberShop::Customer& /*c*/, BarberShop::Barber::stop /*m*/) { ++haircuts_; }
  void on(BarberShop::Customer& c, BarberShop::Barber::closed /*m*/) {
    c.Judge.tally(haircuts_, returns_);
  }

  void failed(troupe::Role& /*role*/, const troupe::Failure& /*failure*/) override {
    cancel_timer(walk_);
  }

 private:
  troupe::TimerId walk_;
  std::int64_t haircuts_ = 0;
  std::int64_t returns_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host<Room>("barber.Room");
  registry.host<Barber>("barber.Barber");
  registry.host<Customer>("barber.Customer");
}

Result run(troupe::Node& node, const Settings& settings) {
  using Tally = BarberShop::Customer::tally;
  const auto [tallies] = judge<BarberShop, Tally>(node, settings,
                                                  {{"Room", "barber.Room"},
                                                   {"Barber", "barber.Barber"},
                                                   {"Customer", "barber.Customer", settings.n}});
  for (const Tally& tally : tallies) require_equal("one customer's haircuts", tally.haircuts, 1);
  return {std::to_string(sum(tallies, &Tally::haircuts)),
          "turned away: " + std::to_string(sum(tallies, &Tally::returns))};
}

}  // namespace savina::barber

const savina::Program savina::kBarber = {"barber",
                                         "Customers wait in a room, or come back later",
                                         {"Haircuts", 5000, 100'000},
                                         {},
                                         barber::host,
                                         barber::run};
