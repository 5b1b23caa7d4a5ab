#include "node/cluster.hpp"

namespace troupe::test {
namespace {

class Branch : public Actor<Branch, Tree::P, Tree::C> {
 public:
  void start(Tree::P& c, std::int64_t depth) { c.C.depth(depth); }
  void on(Tree::P& /*c*/, Tree::C::leaves m) { leaves_ += m.value; }
  void on(Tree::P& /*c*/, Tree::C::leaf /*m*/) { ++leaves_; }

  void on(Tree::C& c, Tree::P::depth m) {
    if (m.value == -1) throw std::runtime_error("rotten");
    if (m.value == 0) return c.P.leaf();
    const std::int64_t below = m.value > 0 ? m.value - 1 : m.value + 1;
    for (int child = 0; child < 2; ++child) c.call_Tree({Player("P").with(below)});
  }
  void on(Tree::C& c, const Returned& /*child*/) {
    if (++returned_ == 2) c.P.leaves(leaves_);
  }

 private:
  std::int64_t leaves_ = 0;
  int returned_ = 0;
};

class PatientClient : public Actor<PatientClient, Ask::Client> {
 public:
  explicit PatientClient(std::atomic<int>* timeouts) : timeouts_(timeouts) {}
  void start(Ask::Client& c) { c.Server.ask(1); }
  void on(Ask::Client& /*c*/, Ask::Server::answer /*m*/) {}
  void timed_out(Role& /*role*/, const Violation& /*violation*/) override { ++*timeouts_; }

 private:
  std::atomic<int>* timeouts_;
};

class Extensions : public Cluster {
 protected:
  Session grow_tree(std::int64_t depth) {
    far().host<Branch>("Branch");
    near().host("Root", [this, depth](Tree::P& c) {
      c.C.depth(depth);
      journal.add(std::to_string(c.receive<Tree::C::leaves>().value));
    });
    return near().create<Tree>({{"P", "Root"}, {"C", "Branch"}});
  }

  void refer(bool is_hard) {
    near().host("Client", [=, this](Referral::Client& c) {
      c.Agent.message();
      is_hard ? c.Agent.hard() : c.Agent.easy();
      journal.add(std::to_string(c.receive<Referral::Agent::reply>().value));
    });
    near().host("Agent", [](Referral::Agent& c) {
      c.receive<Referral::Client::message>();
      if (c.receive<Referral::Client::easy, Referral::Client::hard>().index() == 0)
        return c.Client.reply(1);
      c.Expert.consult(1);
      const std::int64_t opinion = c.receive<Referral::Expert::opinion>().value;
      c.Expert.disconnect();
      c.Client.reply(opinion);
    });
    far().host("Expert", [](Referral::Expert& c) {
      c.Agent.opinion(c.receive<Referral::Agent::consult>().value + 1);
      c.Agent.disconnect();
    });
    near().create<Referral>().check();
  }
};
RUN_BOTH_WAYS(Extensions);

TEST_P(Extensions, AGroupIsCastByCountAndGathered) {
  near_options.threads = far_options.threads = 2;
  far().host("Worker", [](Scatter::Worker& c) {
    c.Master.result(c.receive<Scatter::Master::task>().value * c.index());
  });
  near().host("Master", [&](Scatter::Master& c) {
    c.Worker.all().task(10);
    for (std::int64_t member = c.Worker.size(); member > 0; --member) {
      EXPECT_EQ(c.receive_from<Scatter::Worker::result>(member).value, 10 * member);
      EXPECT_EQ(c.sender_index(), member);
    }
  });
  const Session session = near().create<Scatter>({{"Worker", "Worker", 50}});
  session.check();
  const std::vector<ActorRef> workers = session.actors("Worker");
  ASSERT_EQ(workers.size(), 50U);
  const auto is_elsewhere = [&](const ActorRef& each) {
    return each.address != workers[0].address;
  };
  EXPECT_TRUE(std::ranges::any_of(workers, is_elsewhere));
  EXPECT_THROW(near().create<Scatter>(), Error) << "N is not bound";
}

TEST_P(Extensions, ChildSessionsReturn) {
  grow_tree(6).check();
  EXPECT_EQ(journal.entries(), Lines{"64"});
}

TEST_P(Extensions, AChildsFailureReachesTheRoot) {
  const Failure failure = grow_tree(-4).wait().failure.value();
  EXPECT_EQ(failure.cause, Failure::Cause::child_failed);
  EXPECT_CONTAINS(failure.violation.value().what, "rotten");
  wait_until([&] { return far().counters().actors == 0; }, "the branches to go");
}

TEST_P(Extensions, EachIntroductionIsANewActor) {
  constexpr int kPatients = 300;
  near().host("Patient", [](Clinic::Patient& c, std::int64_t number) {
    c.receive<Clinic::Doctor::ask>();
    c.Doctor.name(number);
  });
  near().host("Desk", [](Clinic::Desk& c) {
    for (int number = 0; number < kPatients; ++number) {
      c.introduce_Patient("Patient", number);
      c.Doctor.arrived(number);
    }
    c.Doctor.closed();
  });
  far().host("Doctor", [&](Clinic::Doctor& c) {
    for (auto next = c.receive<Clinic::Desk::arrived, Clinic::Desk::closed>(); next.index() == 0;
         next = c.receive<Clinic::Desk::arrived, Clinic::Desk::closed>()) {
      c.Patient.ask();
      if (c.receive<Clinic::Patient::name>().value == std::get<0>(next).value) journal.add("seen");
    }
  });
  near().create<Clinic>().check();
  EXPECT_EQ(journal.entries().size(), std::size_t{kPatients});
}

TEST_P(Extensions, AConnectWakesARoleThatRests) {
  refer(true);
  EXPECT_EQ(journal.entries(), Lines{"2"});
}

TEST_P(Extensions, ARoleThatIsNeverConnectedEndsWithTheSession) {
  refer(false);
  EXPECT_EQ(journal.entries(), Lines{"1"});
}

TEST_P(Extensions, ALateMessageIsBlamedOnItsSender) {
  std::atomic<int> timeouts = 0;
  near().host("Hasty", [](Ask::Client& c) {
    c.Server.ask(1);
    c.receive();
  });
  near().host<PatientClient>("Patient", &timeouts);
  far().host("Server", [&](Ask::Server& c) {
    c.receive();
    while (timeouts == 0) c.sleep(1ms);
    c.Client.answer(1);
  });
  const Violation violation = violation_in(near().create<Ask>({{"Client", "Hasty"}}));
  EXPECT_EQ(violation.kind, Violation::Kind::timeout);
  EXPECT_EQ(violation.what, "Server did not send answer() to Client within 50ms");
  near().create<Ask>({{"Client", "Patient"}}).check();
  EXPECT_EQ(timeouts, 1);
}

TEST_P(Extensions, NodesThatLoadProjectedFilesJoinASessionOfTheGlobalProtocol) {
  const auto projected = [](const std::string& role) {
    const std::string text = Restock::protocol().projection(role);
    return DynamicRole{Protocol::parse({{role + ".scr", text}}, "Restock"), role};
  };
  near().host_dynamic("Store", {projected("S")}, [&](Role& c) {
    c.send("D", "req", {20});
    EXPECT_THROW(c.send("D", "req", {1}), ViolationError);
    EXPECT_EQ(c.receive().payload, Value::List{21});
    c.send("D", "quit");
  });
  far().host_dynamic("Dealer", {projected("D")}, [](Role& c) {
    c.send("S", "put", {c.receive().payload.at(0).as_int() + 1});
    EXPECT_EQ(c.receive().label, "quit");
  });
  EXPECT_NO_THROW(near().create<Restock>().check());
}

TEST_P(Extensions, EachMemberOfAGroupIntroducesItsOwnRole) {
  std::int64_t sum = 0;
  near().host("Manager", [&](Hire::M& c) {
    for (std::int64_t member = 1; member <= 3; ++member) {
      c.C[member].ask(10 * member);
      sum += c.receive_from<Hire::C::answer>(member).n;
    }
  });
  far().host("Worker", [](Hire::W& c) { c.introduce_C("Clerk"); });
  far().host("Clerk", [](Hire::C& c) { c.M.answer(c.receive<Hire::M::ask>().k + c.index()); });
  EXPECT_NO_THROW(near().create<Hire>().check());
  EXPECT_EQ(sum, 66);
}

}  // namespace
}  // namespace troupe::test
