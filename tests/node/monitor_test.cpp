#include "node/cluster.hpp"

namespace troupe::test {
namespace {

using Fault = Violation::Kind;

class TradeSeller : public Actor<TradeSeller, Trade::S> {
 public:
  explicit TradeSeller(Journal<std::string>* journal) : journal_(journal) {}
  void on(Trade::S& c, const Trade::B::login& m) {
    journal_->add("login " + m.user);
    if (m.user != "ignored") c.A.check(m.user);
  }
  void on(Trade::S& /*c*/, Trade::A::auth /*m*/) {}
  void on(Trade::S& c, Trade::B::buy m) {
    journal_->add("buy " + std::to_string(m.count));
    c.B.deliver(m.count == 13 ? -1 : std::abs(m.count));
  }
  void on(Trade::S& /*c*/, Trade::B::quit /*m*/) {}
  void failed(Role& /*role*/, const Failure& failure) override {
    journal_->add("failed: " + failure.role);
  }

 private:
  Journal<std::string>* journal_;
};

class ForgivingSeller : public Actor<ForgivingSeller, Restock::D> {
 public:
  explicit ForgivingSeller(Journal<std::string>* journal) : journal_(journal) {}
  void on(Restock::D& c, Restock::S::req m) { c.S.put(m.value); }
  void on(Restock::D& /*c*/, Restock::S::quit /*m*/) {}
  void wrong_message(Role& /*role*/, const Violation& violation) override {
    journal_->add(violation.what);
  }

 private:
  Journal<std::string>* journal_;
};

void log_in(Trade::B& c) {
  c.S.login("ann");
  c.receive<Trade::A::auth>();
}

class Monitors : public Cluster {
 protected:
  Session trade(std::function<void(Trade::B&)> buyer) {
    near().host("Buyer", std::move(buyer));
    far().host<TradeSeller>("Seller", &journal);
    far().host("Auth", [](Trade::A& c) {
      c.receive<Trade::S::check>();
      c.B.auth(true);
      c.S.auth(true);
    });
    return near().create<Trade>();
  }

  void expect_blame(const Session& session, Fault kind, const std::string& role,
                    std::uint32_t line) {
    const Violation violation = violation_in(session);
    EXPECT_EQ(name_of(violation.kind), name_of(kind)) << violation.describe();
    EXPECT_EQ(violation.role, role);
    EXPECT_EQ(violation.file, "Cases.scr");
    EXPECT_EQ(violation.line, line) << violation.describe();
    EXPECT_EQ(violation.session, session.id());
  }
};
RUN_BOTH_WAYS(Monitors);

TEST_P(Monitors, ALawfulSessionCompletes) {
  trade([](Trade::B& c) {
    log_in(c);
    c.S.buy(2);
    EXPECT_EQ(c.receive<Trade::S::deliver>().count, 2);
  }).check();
  EXPECT_EQ(journal.entries(), (Lines{"login ann", "buy 2"}));
  EXPECT_TRUE(violations.entries().empty());
}

TEST_P(Monitors, AWrongLabelIsNotSentAndTheReportIsWhole) {
  const Session session = trade([](Trade::B& c) { c.send("S", "logon", {"ann"}); });
  expect_blame(session, Fault::wrong_label, "B", 2);
  const Violation violation = violation_in(session);
  EXPECT_EQ(violation.node, "near");
  EXPECT_TRUE(violation.actor.starts_with("Buyer#"));
  EXPECT_EQ(violation.allowed, Lines{"S!login(str)"});
  EXPECT_CONTAINS(violation.describe(), "Cases.scr:2: B sent logon() to S");
  wait_for_entry("failed: B");
  far().stop();
  EXPECT_EQ(journal.entries(), Lines{"failed: B"});
}

TEST_P(Monitors, AWrongPeer) {
  expect_blame(trade([](Trade::B& c) { c.send("A", "login", {"ann"}); }), Fault::wrong_peer, "B",
               2);
}

TEST_P(Monitors, AWrongPayloadType) {
  expect_blame(trade([](Trade::B& c) { c.send("S", "login", {7}); }), Fault::wrong_payload, "B", 2);
}

TEST_P(Monitors, AFailedAssertionAndTheStepsBeforeIt) {
  const Session session = trade([](Trade::B& c) {
    log_in(c);
    c.S.buy(0);
  });
  expect_blame(session, Fault::wrong_payload, "B", 6);
  EXPECT_EQ(violation_in(session).recent.empty(), false);
}

TEST_P(Monitors, ANegativeNat) {
  const auto buy_13 = [](Trade::B& c) {
    log_in(c);
    c.S.buy(13);
    c.receive<Trade::S::deliver>();
  };
  expect_blame(trade(buy_13), Fault::wrong_payload, "S", 7);
}

TEST_P(Monitors, ASecondRequestBeforeTheReply) {
  near().host("Store", [](Restock::S& c) {
    c.D.req(1);
    c.D.req(2);
  });
  far().host<ForgivingSeller>("Dealer", &journal);
  expect_blame(near().create<Restock>(), Fault::wrong_order, "S", 17);
}

TEST_P(Monitors, AForgottenSend) {
  const auto ignored = [](Trade::B& c) {
    c.S.login("ignored");
    c.receive<Trade::A::auth>();
  };
  expect_blame(trade(ignored), Fault::forgotten_send, "S", 3);
}

TEST_P(Monitors, AnEarlyReturn) { expect_blame(trade(log_in), Fault::early_end, "B", 6); }

TEST_P(Monitors, AnException) {
  const Session session = trade([](Trade::B&) { throw std::logic_error("out of tea"); });
  expect_blame(session, Fault::early_end, "B", 2);
  EXPECT_CONTAINS(violation_in(session).what, "out of tea");
}

TEST_P(Monitors, WaitingForWhatCannotCome) {
  const auto impatient = [](Trade::B& c) {
    c.S.login("ann");
    c.receive<Trade::S::deliver>();
  };
  expect_blame(trade(impatient), Fault::wrong_receive, "B", 4);
}

TEST_P(Monitors, ACaughtViolationLetsTheRoleGoOnEvenInsideItsCatch) {
  trade([](Trade::B& c) {
    try {
      c.S.buy(1);
    } catch (const ViolationError&) {
      log_in(c);
      EXPECT_THROW(throw, ViolationError);
    }
    c.S.quit();
  }).check();
  EXPECT_EQ(journal.entries(), Lines{"login ann"});
}

TEST_P(Monitors, AnEarlyMessageFromAThirdRoleWaits) {
  Node& judge = far();
  judge.host("Judge", [&](Race::Judge& c) {
    journal.add(c.receive().label);
    journal.add(c.receive().label);
  });
  near().host("Quick", [](Race::Quick& c) { c.Judge.second(); });
  near().host("Slow", [&](Race::Slow& c) {
    c.sleep(0ms);
    c.Judge.first();
  });
  near().create<Race>().check();
  EXPECT_EQ(journal.entries(), (Lines{"first", "second"}));
  EXPECT_TRUE(violations.entries().empty());
}

TEST_P(Monitors, WarnDeliversAPayloadFaultAndDropsAStrayMessage) {
  near_options.monitor = far_options.monitor = MonitorMode::warn;
  trade([](Trade::B& c) {
    c.send("S", "hello");
    log_in(c);
    c.S.buy(-4);
    c.receive<Trade::S::deliver>();
  }).check();
  EXPECT_EQ(journal.entries(), (Lines{"login ann", "buy -4"}));
  EXPECT_EQ(violations.entries().size(), 4U) << "each fault is seen at both ends";
}

TEST_P(Monitors, OffChecksNothing) {
  near_options.monitor = far_options.monitor = MonitorMode::off;
  trade([](Trade::B& c) {
    log_in(c);
    c.S.buy(-4);
    c.receive<Trade::S::deliver>();
  }).check();
  EXPECT_TRUE(violations.entries().empty());
}

class SenderUnchecked : public Monitors {
 protected:
  SenderUnchecked() { near_options.monitor = MonitorMode::off; }

  void expect_receiver_to_catch(const std::string& label, const Value::List& payload, Fault kind) {
    const Session session = trade([=](Trade::B& c) {
      c.send("S", label, payload);
      c.sleep(1h);
    });
    expect_blame(session, kind, "B", 2);
    EXPECT_EQ(violation_in(session).seen_by, "S");
    EXPECT_EQ(violation_in(session).node, "near");
    far().stop();
    EXPECT_EQ(journal.entries(), Lines{"failed: B"});
  }
};
INSTANTIATE_TEST_SUITE_P(, SenderUnchecked, testing::Values(true));

TEST_P(SenderUnchecked, WrongLabel) {
  expect_receiver_to_catch("logon", {"ann"}, Fault::wrong_label);
}
TEST_P(SenderUnchecked, WrongPayload) {
  expect_receiver_to_catch("login", {7}, Fault::wrong_payload);
}
TEST_P(SenderUnchecked, BuyBeforeLogin) {
  expect_receiver_to_catch("buy", {1}, Fault::wrong_order);
}

TEST_P(SenderUnchecked, AnActorMayPutUpWithAWrongMessage) {
  near().host("Store", [](Restock::S& c) {
    c.send("D", "psst");
    c.D.quit();
  });
  far().host<ForgivingSeller>("Dealer", &journal);
  near().create<Restock>().check();
  EXPECT_EQ(journal.entries(), Lines{"S sent psst() to D, which is no message between them"});
}

TEST_P(SenderUnchecked, AMessageLeftAtTheEndIsAViolation) {
  far().host("Judge", [](Race::Judge& c) {
    c.receive();
    c.receive();
  });
  near().host("Quick", [](Race::Quick& c) {
    c.Judge.second();
    c.Judge.second();
  });
  near().host("Slow", [](Race::Slow& c) {
    c.sleep(0ms);
    c.Judge.first();
  });
  near().create<Race>().wait();
  far().stop();
  ASSERT_EQ(violations.entries().size(), 1U);
  EXPECT_EQ(violations.entries()[0].role, "Quick");
}

}  // namespace
}  // namespace troupe::test
