// Each line that ends in `warns: PATTERN` must get a warning that matches it, and no other line
// any.

#include "Cases.hpp"

using troupe::Actor;
using troupe::Failure;
using troupe::Returned;
using troupe::Role;
using troupe::Violation;
using Slow = Race::Slow;  // It receives nothing, so it needs no handler.

// clang-format off
class PrivateStart : public Actor<PrivateStart, Slow> { void start(Slow&); };
class FinalStart final : public Actor<FinalStart, Slow> { void start(Slow&, int, std::string); };
class ProtectedPlay : public Actor<ProtectedPlay, Slow> { protected: void play(Slow&); };
struct OneOfTwo : Actor<OneOfTwo, Slow, Race::Quick> {
  void start(Slow&);
  int start(Race::Quick&, int);
};
struct StartWithResult : Actor<StartWithResult, Slow> { bool start(Slow&, int); };
struct StartOfConst : Actor<StartOfConst, Slow> { void start(const Slow&, int); };
struct BareStart : Actor<BareStart, Slow> { void start(); };
struct UntypedPlay : Actor<UntypedPlay, Slow> { void play(Role&); };
struct GenericPlay : Actor<GenericPlay, Slow> { void play(auto&) {} };
struct BothStyles : Actor<BothStyles, Slow> { void play(Slow&); void start(Slow&); };
struct PlayAndOn : Actor<PlayAndOn, Ask::Server> {
  void play(Ask::Server&);
  void on(Ask::Server&, Ask::Client::ask);
};
struct Unlisted : Actor<Unlisted, Slow> { void on(Race::Judge&, Race::Slow::first); };
struct OwnMessage : Actor<OwnMessage, Ask::Server> {
  void on(Ask::Server&, Ask::Client::ask);
  void on(Ask::Server&, const Ask::Server::answer&);
};
struct SharedStray : Actor<SharedStray, Slow> { void on(Role&, Race::Quick::second); };
struct Childless : Actor<Childless, Slow> { void on(Slow&, Returned); };
struct PrivateReturned : Actor<PrivateReturned, Tree::C> {
  void on(Tree::C&, Tree::P::depth);
 private:
  void on(Tree::C&, const Returned&);
};
struct TypedFailed : Actor<TypedFailed, Slow> { void failed(Slow&, const Failure&); };
class PrivateEnded : public Actor<PrivateEnded, Slow> { void ended(Slow&); };
struct BothTimeouts : Actor<BothTimeouts, Slow> {
  void timed_out(Role&, const Violation&) override;
  void timed_out(Slow&, const Violation&);
};
struct ByValue : Actor<ByValue, Slow> { void wrong_message(Role&, Violation); };
struct NoRole : Actor<NoRole, Slow> { void child_failed(const Failure&); };
struct ConstHooks : Actor<ConstHooks> { void started() const; void stopping() const; };
struct ConstJoin : Actor<ConstJoin, Slow> { bool join(const troupe::Invitation&) const; };
struct Receiver : Actor<Receiver> { void receive(troupe::PlainMessage); };

void host_wrong_ones(troupe::Registry& r) {
  r.host<PrivateStart>("");  // warns: is_private.*hook::start, Race::Slow
  r.host<FinalStart>("");  // warns: is_private.*hook::start
  r.host_one_per_node<ProtectedPlay>("");  // warns: is_private.*hook::play
  r.host<OneOfTwo>("");  // warns: is_private.*hook::start, Race::Quick
  r.host<StartWithResult>("");  // warns: wrong_signature.*hook::start
  r.host<StartOfConst>("");  // warns: wrong_signature.*hook::start
  r.host<BareStart>("");  // warns: wrong_signature.*hook::start
  r.host<UntypedPlay>("");  // warns: wrong_signature.*hook::play
  r.host<GenericPlay>("");  // warns: wrong_signature.*hook::play
  r.host<BothStyles>("");  // warns: beside_play.*hook::start
  r.host<PlayAndOn>("");  // warns: beside_play.*hook::on
  r.host<Unlisted>("");  // warns: does_not_list.*hook::on
  r.host<OwnMessage>("");  // warns: never_comes.*hook::on.*Server::answer
  r.host<SharedStray>("");  // warns: never_comes.*hook::on.*Quick::second
  r.host<Childless>("");  // warns: never_comes.*hook::on.*Returned
  r.host<PrivateReturned>("");  // warns: is_private.*hook::on.*Returned
  r.host<TypedFailed>("");  // warns: not_override.*hook::failed
  r.host<PrivateEnded>("");  // warns: not_override.*hook::ended
  r.host<BothTimeouts>("");  // warns: not_override.*hook::timed_out
  r.host<ByValue>("");  // warns: not_override.*hook::wrong_message
  r.host<NoRole>("");  // warns: not_override.*hook::child_failed
  r.host<ConstHooks>("");  // warns: not_override.*hook::started.*hook::stopping
  r.host<ConstJoin>("");  // warns: not_override.*hook::join
  r.host<Receiver>("");  // warns: not_override.*hook::receive
}

void wait_in_vain(Ask::Client& c, Scatter::Master& master) {
  c.receive<Ask::Client::ask>();  // warns: Client::ask.*never gives this role
  c.receive<Ask::Server::answer, Race::Slow::first>();  // warns: Slow::first.*never gives
  c.receive<Returned>();  // warns: Returned.*never gives
  master.receive_from<Scatter::Master::task>(1);  // warns: Master::task.*never gives
}

// The rest is right.

class PrivateOverrides : public Actor<PrivateOverrides, Slow> {
  void started() override;
  void failed(Role&, const Failure&) override;
  void ended(Role&) final;
  bool join(const troupe::Invitation&) noexcept override;
};
class Namesakes : public Actor<Namesakes, Slow> {
 public:
  bool stopping() const;
  static auto join(const auto& words) { return words.front(); }
  static auto failed(const auto& result) { return !result.ok(); }
  static auto on(const auto& day, int hour) { return day.at(hour); }
  bool ended = false;
 private:
  troupe::TimePoint start;
  void play(int tune);
};
class WithHelpers : public Actor<WithHelpers, Ask::Server> {
 public:
  void play(Ask::Server&, int) const noexcept;
 private:
  void start(Ask::Server&);
  void on(Ask::Server&, Ask::Client::ask);
  void on(Ask::Server&, int);
};
struct Generic : Actor<Generic, Restock::D, Slow> {
  void start(auto&) {}
  auto on(auto& c, const auto&) { return c.finished(); }
};
struct Mixin { void start(Tree::C&, int); void on(Role&, Tree::P::depth); };
struct Mixed final : Actor<Mixed, Tree::C>, Mixin {
  using Mixin::on;
  void on(Tree::C&, Returned);
  void failed(Role&, const Failure&) override;
};
struct OneCaller : Actor<OneCaller, Slow, Tree::C> {
  void on(Tree::C&, Tree::P::depth);
  void on(Tree::C&, const Returned&);
};
// clang-format on

void host_right_ones(troupe::Registry& r) {
  r.host<PrivateOverrides>("");
  r.host<Namesakes>("");
  r.host<WithHelpers>("");
  r.host<Generic>("");
  r.host<OneCaller>("");
  r.host_one_per_node<Mixed>("");
  r.host("", [](Tree::C& c) {
    c.receive();
    c.receive<Tree::P::depth, Returned>();
  });
}
