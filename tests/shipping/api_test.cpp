// The snippets of docs/cpp-api.md, each run to see that it does what the page says.

#include "Api.hpp"

#include <gtest/gtest.h>

#include <troupe/testing.hpp>

#include "support/files.hpp"

namespace {

using namespace std::chrono_literals;
using Transcript = std::vector<std::string>;

void dine(Order::Diner& c, const std::string& dish) {
  c.Cook.order(dish);
  const auto served = c.receive<Order::Cook::serve>();
  if (served.dish != dish) c.cancel("that is not what I ordered");
}

class Chef : public troupe::Actor<Chef, Order::Cook> {
 public:
  void on(Order::Cook& c, Order::Diner::order m) { c.Diner.serve(m.dish); }
};

class SlowChef : public troupe::Actor<SlowChef, Order::Cook> {
 public:
  void on(Order::Cook& c, Order::Diner::order m) {
    c.defer();
    after(10s, [this, session = c.session(), dish = m.dish] {
      become<Order::Cook>(session, [dish](auto& cook) { cook.Diner.serve(dish); });
    });
  }
};

class Counter : public troupe::Actor<Counter> {
 public:
  void receive(const troupe::PlainMessage& message) override {
    total_ += std::get<0>(message.as<std::int64_t>());
    send(message.sender, "total", total_);
  }

 private:
  std::int64_t total_ = 0;
};

class Adder : public troupe::Actor<Adder> {
 public:
  explicit Adder(std::int64_t* total) : total_(total) {}
  void started() override {
    const troupe::ActorRef counter = spawn("Counter");
    send(counter, "add", 2);
    send(counter, "add", 3);
  }
  void receive(const troupe::PlainMessage& message) override {
    std::tie(*total_) = message.as<std::int64_t>();
  }

 private:
  std::int64_t* total_;
};

class Api : public testing::Test {
 protected:
  Transcript order_soup() {
    node.host("Gourmet", dine);
    troupe::Session session = node.create<Order>({troupe::Player("Diner", "Gourmet").with("soup")});
    session.check();
    return bed.transcript();
  }

  const Transcript soup = {R"(Diner -> Cook: order("soup"))", R"(Cook -> Diner: serve("soup"))"};
  troupe::TestBed bed;
  troupe::Node& node = bed.node();
};

TEST_F(Api, PlayGivesARolesValue) {
  node.host<Chef>("Chef");
  auto meal = node.play<Order::Diner>({{"Cook", "Chef"}}, [](Order::Diner& c) {
    c.Cook.order("soup");
    return c.receive<Order::Cook::serve>().dish;
  });
  EXPECT_EQ(meal.get(), "soup");
}

TEST_F(Api, BothStyles) {
  node.host<Chef>("Chef");
  EXPECT_EQ(order_soup(), soup);
}

TEST_F(Api, ATimerMakesADeferredSend) {
  node.host<SlowChef>("Chef");
  EXPECT_EQ(order_soup(), soup);
  EXPECT_EQ(bed.elapsed(), 10s);
}

TEST_F(Api, TheDynamicApiTalksToTheTypedOne) {
  const std::string path = troupe::test::source_path("tests/shipping/Api.scr");
  const troupe::Protocol order = troupe::Protocol::load(path, "Order");
  node.host_dynamic("Chef", {{order, "Cook"}}, [](troupe::Role& c) {
    const troupe::Message m = c.receive();
    c.send(m.sender, "serve", {m.payload[0].as_string()});
  });
  EXPECT_EQ(order_soup(), soup);
}

TEST_F(Api, GroupsAndDataTypes) {
  double sum = 0;
  node.host("Walker", [](Survey::Scout& c) {
    c.Chief.height(c.receive<Survey::Chief::visit>().place.y * static_cast<double>(c.index()));
  });
  node.host("Surveyor", [&](Survey::Chief& c) {
    c.Scout.all().visit(Point{1, 2});
    for (std::int64_t scout = 1; scout <= c.Scout.size(); ++scout) {
      sum += c.receive_from<Survey::Scout::height>(scout).metres;
    }
  });
  node.create<Survey>({{"Scout", "Walker", 3}}).check();
  EXPECT_EQ(sum, 12);
}

TEST_F(Api, AChildSession) {
  node.host<Chef>("Chef");
  node.host("Diner", [](Banquet::Diner& c) {
    c.Waiter.wish("soup");
    c.receive<Banquet::Waiter::done>();
  });
  struct Waiter : troupe::Actor<Waiter, Banquet::Waiter, Order::Diner> {
    void on(Banquet::Waiter& c, Banquet::Diner::wish m) {
      c.call_Order({troupe::Player("Diner").with(m.dish), {"Cook", "Chef"}});
    }
    void play(Order::Diner& c, const std::string& dish) { dine(c, dish); }
    void on(Banquet::Waiter& c, const troupe::Returned& /*child*/) { c.Diner.done(); }
  };
  node.host<Waiter>("Waiter");
  node.create<Banquet>().check();
  EXPECT_EQ(bed.transcript().at(2), soup[1]);
  EXPECT_EQ(bed.transcript().back(), "Waiter -> Diner: done()");
}

TEST_F(Api, AnIntroduction) {
  node.host("Friend", [](Party::Guest& c, const std::string& name) {
    c.receive<Party::Door::ask>();
    c.Door.name(name);
  });
  node.host("Host", [](Party::Host& c) {
    const troupe::ActorRef guest = c.introduce_Guest("Friend", "Ada");
    c.Door.expect(guest);
  });
  node.host("Door", [](Party::Door& c) {
    EXPECT_EQ(c.receive<Party::Host::expect>().guest.type, "Friend");
    c.Guest.ask();
    EXPECT_EQ(c.receive<Party::Guest::name>().text, "Ada");
  });
  node.create<Party>().check();
}

TEST_F(Api, PlainActors) {
  std::int64_t total = 0;
  node.host<Counter>("Counter");
  node.host<Adder>("Adder", &total);
  node.spawn("Adder");
  bed.run();
  EXPECT_EQ(total, 5);
}

}  // namespace
