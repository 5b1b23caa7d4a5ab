#include "Banking.hpp"

#include <deque>

#include "dice.hpp"
#include "judge.hpp"

namespace savina::banking {

constexpr std::int64_t kLargestCents = 1000;
constexpr std::size_t kTransfersAtOnce = 200;

class Teller : public troupe::Actor<Teller, Banking::Teller, Transfer::Teller> {
 public:
  void play(Banking::Teller& c, std::int64_t transfers) {
    const std::int64_t accounts = c.Account.size();
    const auto account = [&](std::int64_t number) {
      return c.actor_of("Account[" + std::to_string(number) + "]");
    };
    Dice dice;
    std::deque<troupe::Session> open;
    for (std::int64_t begun = 0; begun < transfers; ++begun) {
      const std::int64_t source = dice.roll(accounts);
      const std::int64_t destination = (source - 1 + dice.roll(accounts - 1)) % accounts + 1;
      open.push_back(
          create<Transfer>({troupe::Player("Teller", self()).with(dice.roll(kLargestCents)),
                            {"Source", account(source)},
                            {"Destination", account(destination)}}));
      for (; open.size() >= kTransfersAtOnce; open.pop_front()) open.front().check();
    }
    for (const troupe::Session& transfer : open) transfer.check();
    c.Account.all().audit();
    c.Judge.tally(done_, moved_);
  }

  void start(Transfer::Teller& c, std::int64_t cents) { c.Source.pay(cents); }
  void on(Transfer::Teller& /*c*/, Transfer::Source::paid m) {
    ++done_;
    moved_ += m.cents;
  }

 private:
  std::int64_t done_ = 0;
  std::int64_t moved_ = 0;
};

/// It may be the source or the destination of many transfers at once, and needs no lock.
class Account
    : public troupe::Actor<Account, Banking::Account, Transfer::Source, Transfer::Destination> {
 public:
  void start(Banking::Account& /*c*/, std::int64_t opening) { balance_ += opening; }
  void on(Banking::Account& c, Banking::Teller::audit /*m*/) {
    c.Judge.statement(balance_, received_);
  }

  void play(Transfer::Source& c) {
    const std::int64_t cents = c.receive<Transfer::Teller::pay>().amount;
    balance_ -= cents;
    c.Destination.deposit(cents);
    c.receive<Transfer::Destination::deposited>();
    c.Teller.paid(cents);
  }

  void on(Transfer::Destination& c, Transfer::Source::deposit m) {
    balance_ += m.cents;
    received_ += m.cents;
    c.Source.deposited();
  }

 private:
  std::int64_t balance_ = 0;
  std::int64_t received_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host<Teller>("banking.Teller");
  registry.host<Account>("banking.Account");
}

Result run(troupe::Node& node, const Settings& settings) {
  using Statement = Banking::Account::statement;
  // Enough for one account to pay for every transfer.
  const std::int64_t opening = kLargestCents * settings.n;
  const auto [teller, statements] = judge<Banking, Banking::Teller::tally, Statement>(
      node, settings,
      {troupe::Player("Teller", "banking.Teller").with(settings.n),
       troupe::Player("Account", "banking.Account", settings.actors).with(opening)});
  require_equal("the money", sum(statements, &Statement::balance), opening * settings.actors);
  require_equal("the deposits", sum(statements, &Statement::received), teller.at(0).moved);
  require_equal("the transfers", teller.at(0).transfers, settings.n);
  return {std::to_string(teller.at(0).transfers), {}};
}

}  // namespace savina::banking

const savina::Program savina::kBanking = {
    "banking",
    "A teller moves money between accounts, a session for each transfer",
    {"Transfers", 50'000},
    {"Accounts", 1000, 100'000},
    banking::host,
    banking::run};
