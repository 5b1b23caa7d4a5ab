#include <fmt/core.h>
#include <sys/stat.h>

#include <troupe/keys.hpp>

#include "broker/conformance.hpp"
#include "support/files.hpp"

namespace troupe::test {
namespace {

using namespace std::chrono_literals;

class Keys : public testing::Test {
 protected:
  Keys() { write_key_files(path("broker")); }

  [[nodiscard]] std::string path(const std::string& name) const {
    return folder.path() + "/" + name;
  }

  /// Makes a key, and returns its line for a key list.
  [[nodiscard]] std::string line(const std::string& name, const std::string& rights = "") const {
    return fmt::format("{} {} {}\n", name, write_key_files(path(name)).public_key, rights);
  }

  [[nodiscard]] Strings flags(const std::string& list) const {
    return {"--key", path("broker.key"), "--clients", folder.write("clients", list)};
  }

  [[nodiscard]] BusOptions as(const std::string& name) const {
    return {.url = broker->url(),
            .key_file = path(name + ".key"),
            .broker_key_file = path("broker.pub")};
  }

  [[nodiscard]] Strings flags_as(const std::string& name) const {
    return {"--bus",        broker->url(),     "--key", path(name + ".key"),
            "--broker-key", path("broker.pub")};
  }

  /// What a broker prints when it will not start with this list.
  [[nodiscard]] std::string fault_of(const std::string& list) const {
    Strings command = flags(list);
    command.insert(command.begin(), {program("troupe-broker"), "--listen", "tcp://127.0.0.1:0"});
    const Finished done = run(command);
    EXPECT_EQ(done.code, 1);
    return done.err;
  }

  TemporaryFolder folder;
  std::optional<Broker> broker;
};

TEST_F(Keys, KeygenWritesAPrivateFileAndOverwritesNothing) {
  EXPECT_EQ(run({program("troupe"), "keygen", path("ann")}).code, 0);
  struct stat status = {};
  ASSERT_EQ(stat(path("ann.key").c_str(), &status), 0);
  EXPECT_EQ(status.st_mode & 0777U, 0600U);
  const KeyPair pair = read_secret_key_file(path("ann.key"));
  EXPECT_EQ(read_bytes(path("ann.pub")), "ann " + pair.public_key + "\n");

  const Finished again = run({program("troupe"), "keygen", path("ann")});
  EXPECT_EQ(again.code, 1);
  EXPECT_CONTAINS(again.err, "ann.key exists");
  EXPECT_EQ(read_secret_key_file(path("ann.key")).secret_key, pair.secret_key);
  EXPECT_CONTAINS(run({program("troupe"), "keygen", path("a:b")}).err, "cannot name a key");
  EXPECT_CONTAINS(run({program("troupe"), "keygen", path("none/ann")}).err, "cannot write");
}

TEST_F(Keys, OnlyListedKeysGetIn) {
  broker.emplace(flags(line("ann")));
  Client ann(as("ann"));
  EXPECT_EQ(identity_of(ann->address()), "ann");

  const std::string unlisted = write_key_files(path("eve")).public_key;
  EXPECT_CONTAINS(connect_error(as("eve")), "the broker does not list this key");
  broker->process().wait_for("denied the unlisted key " + unlisted);
  EXPECT_EQ(counter(ann.fetch_report(), "denied_keys_total"), 1);
  EXPECT_CONTAINS(connect_error({broker->url(), 2s}), "give --key and --broker-key");

  BusOptions wrong = as("ann");
  wrong.connect_timeout = 2s;
  wrong.broker_key_file = path("eve.pub");
  EXPECT_CONTAINS(connect_error(wrong), "that --broker-key is its public key");
  wrong.broker_key_file = path("broker.key");
  EXPECT_CONTAINS(connect_error(wrong), "holds a secret key; give the .pub file");
  wrong.broker_key_file = "";
  EXPECT_CONTAINS(connect_error(wrong), "--key and --broker-key go together");
}

TEST_F(Keys, AClientWithKeysDoesNotTalkToABrokerWithout) {
  write_key_files(path("ann"));
  broker.emplace();
  BusOptions options = as("ann");
  options.connect_timeout = 2s;
  EXPECT_CONTAINS(connect_error(options), "check that the broker has keys");
}

TEST_F(Keys, ARestartKeepsListedKeysAndShutsOutTheRest) {
  const std::string kept = line("ann");
  broker.emplace(flags(kept + line("eve")));
  Client ann(as("ann")), eve(as("eve"));
  ann.consume("news", ExchangeKind::fanout);
  folder.write("clients", kept);
  broker->restart();
  ann.wait_until([&] { return ann.reconnections == 1; });
  EXPECT_TRUE(ann.reaches("news"));
  while (counter(ann.fetch_report(), "denied_keys_total") < 2) eve->wait(eve, 100ms);
  EXPECT_EQ(eve.reconnections, 0);
}

TEST_F(Keys, EachRightIsNeeded) {
  broker.emplace(flags(line("ann") + line("eve", "declare=eve.* bind=eve.*,news publish=orders")));
  Client ann(as("ann")), eve(as("eve"));
  for (const char* name : {"news", "orders"}) ann.consume(name, ExchangeKind::fanout);
  ann.consume("secrets", ExchangeKind::fanout);
  eve.consume("eve.own", ExchangeKind::fanout);
  eve->bind("news", "");
  EXPECT_EQ(eve.refusal(), "");
  EXPECT_TRUE(eve.reaches("orders"));

  eve->declare("news2", ExchangeKind::fanout);
  EXPECT_CONTAINS(eve.refusal(), "lacks declare=news2");
  eve->bind("secrets", "");
  EXPECT_CONTAINS(eve.refusal(), "lacks bind=secrets");
  eve->remove("news");
  EXPECT_CONTAINS(eve.refusal(), "lacks remove=news");
  eve->bind_exchange("secrets", "orders", "");
  EXPECT_CONTAINS(eve.refusal(), "lacks bind=secrets");
  eve->bind_exchange("eve.own", "secrets", "");
  EXPECT_CONTAINS(eve.refusal(), "lacks publish=secrets");
  eve->unbind_exchange("secrets", "orders", "");
  EXPECT_CONTAINS(eve.refusal(), "lacks bind=secrets");
  ASSERT_FALSE(eve.reaches("news"));
  EXPECT_EQ(eve.returned[0].reason, ReturnReason::refused);
  EXPECT_CONTAINS(eve.returned[0].explanation, "lacks publish=news");

  const BusReport report = eve.fetch_report();
  EXPECT_EQ(report.exchanges.size(), 3) << "'secrets' is hidden";
  EXPECT_FALSE(report.complete);
}

TEST_F(Keys, NodesRunWithTheRightsOfTheManualAndNoFewer) {
  const std::string own =
      "troupe.type.Warehouse,troupe.role.Purchase.Seller,troupe.role.StoreLoad.Store";
  broker.emplace(
      flags(line("store",
                 fmt::format("declare={0} bind={0} publish=troupe.type.Warehouse,troupe.type.Shop",
                             own)) +
            line("office", "declare=troupe.* bind=troupe.* publish=troupe.type.*,troupe.role.*") +
            line("till", "publish=troupe.type.*") + line("guest", "bind=news")));
  Process store(node_hosting({"Warehouse"}, flags_as("store")));
  Process office(node_hosting({"Authenticator", "Shop", "Customer"}, flags_as("office")));
  for (Process* node : {&store, &office}) node->wait_for("ready");
  const Finished allowed = purchases(flags_as("till"));
  EXPECT_EQ(allowed.last_line(), "20 completed, 0 failed") << allowed.err;

  const Finished usurper = run(node_hosting({"Authenticator"}, flags_as("store")));
  EXPECT_EQ(usurper.code, 1);
  EXPECT_CONTAINS(usurper.err, "this key lacks declare=troupe.type.Authenticator");
  Strings as_guest = flags_as("guest");
  as_guest.insert(as_guest.end(), {"--deadline", "2s"});
  const Finished refused = purchases(as_guest);
  EXPECT_EQ(refused.code, 1);
  EXPECT_CONTAINS(refused.err, "this key lacks publish=troupe.type.");
}

TEST_F(Keys, AnOwnedNameIsSafeEvenWhileItsOwnerIsAway) {
  broker.emplace(flags(line("ann") + line("an")));
  Client ann(as("ann")), other(as("an"));
  other->declare("@ann:mail", ExchangeKind::direct);
  EXPECT_CONTAINS(other.refusal(), "has another owner");
  ann.consume("@ann:mail", ExchangeKind::direct);
  ann->declare("shared", ExchangeKind::direct);
  ann.settle();
  other->declare("tap", ExchangeKind::fanout);
  other->bind("@ann:mail", "");
  other->bind_exchange("@ann:mail", "tap", "");
  other->bind("shared", "@ann:key");
  other->bind_exchange("shared", "tap", "@ann:key");
  other->remove("@ann:mail");
  other.settle();
  EXPECT_EQ(other.refusals.size(), 5);
  EXPECT_TRUE(other.reaches("@ann:mail"));
  ann.wait_until([&] { return !ann.messages.empty(); });
  EXPECT_EQ(identity_of(ann.messages[0].sender), "an");
}

TEST_F(Keys, AWrongListIsRefusedByLine) {
  const std::string ann = line("ann");
  const std::string key = read_public_key_file(path("ann.pub"));
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"# nobody\n", "lists no keys"},
      {ann + ann, "clients:2:1: 'ann' is listed twice"},
      {ann + "bob " + key, "clients:2:1: 'bob' has the same key as 'ann'"},
      {"ann " + key.substr(1), "clients:1:1: 'ann' needs a public key of 40 characters"},
      {"a:b " + key, "clients:1:1: a line starts with a name"},
      {"ann " + key + " publsh=x", "(did you mean publish?)"},
      {"ann " + key + " bind=a, b", "'b' is not a right"},
      {"ann " + key + " bind=*.log", "has a * before its end"},
      {"format: 2\n" + ann, "clients:1:1: this release reads only format 1"},
      {read_bytes(path("ann.key")), "this is a secret key"}};
  for (const auto& [list, fault] : cases) EXPECT_CONTAINS(fault_of(list), fault);
}

TEST_F(Keys, AListMayBeSavedAsWindowsDoes) {
  std::string wide = "\xFF\xFE";
  for (const char c : "# staff\n\nformat: 1\n" + line("ann", "\tdeclare=a # and no more")) {
    wide += c == '\n' ? std::string("\r\0\n\0", 4) : std::string{c, '\0'};
  }
  broker.emplace(flags(wide));
  Client ann(as("ann"));
  ann->declare("a", ExchangeKind::direct);
  ann->bind("a", "");
  EXPECT_EQ(ann.refusal(), "cannot bind 'a': this key lacks bind=a in the broker's key list");
}

// In a network of its own, so that "every address" is none but loopback.
TEST_F(Keys, ListeningBeyondLoopbackNeedsKeysOrInsecure) {
  const auto command = [](const std::string& url, const Strings& more = {}) {
    Strings words = {"unshare", "--map-root-user", "--net", program("troupe-broker"), "--listen",
                     url};
    words.insert(words.end(), more.begin(), more.end());
    return words;
  };
  if (const Finished trial = run({"unshare", "--map-root-user", "--net", "true"});
      trial.code != 0) {
    const char* const ci = std::getenv("CI");
    ASSERT_TRUE(ci == nullptr || *ci == '\0') << "CI needs network namespaces: " << trial.err;
    GTEST_SKIP() << "this user cannot make a network namespace: " << trial.err;
  }
  for (const char* url : {"tcp://*:0", "tcp://0.0.0.0:0", "tcp://[::]:0"}) {
    const Finished refused = run(command(url));
    EXPECT_EQ(refused.code, 1);
    EXPECT_CONTAINS(refused.err, "needs keys: run `troupe keygen broker`");
  }
  Process insecure(command("tcp://*:0", {"--insecure"}));
  insecure.wait_for("listening on tcp://0.0.0.0:");
  EXPECT_CONTAINS(insecure.output(), "whoever can connect may do anything");
  Process(command("tcp://*:0", flags(line("ann")))).wait_for("listening on tcp://0.0.0.0:");
}

TEST_F(Keys, ConnectionsAreLimitedForEachIdentity) {
  Strings words = flags(line("ann") + line("bob"));
  words.insert(words.end(), {"--max-connections", "1"});
  broker.emplace(words);
  Client ann(as("ann"));
  BusOptions second = as("ann");
  second.connect_timeout = 2s;
  EXPECT_CONTAINS(connect_error(second), "allows an identity 1 connections");
  EXPECT_EQ(connect_error(as("bob")), "connected");
  ann.bus.reset();
  EXPECT_EQ(connect_error(as("ann")), "connected");
}

// Sends large messages until one comes back, and returns how many did not.
std::size_t fill(Client& sender, const Client& receiver) {
  std::size_t sent = 0;
  for (sender.returned.clear(); sender.returned.empty() && sent < 1000; ++sent) {
    sender->send(receiver->address(), std::string(1U << 20U, 'x'));
    sender.settle();
  }
  EXPECT_EQ(sender.returned.at(0).reason, ReturnReason::full);
  return sent - 1;
}

TEST(BrokerLimits, BacklogsAreBoundedEachAndTogether) {
  for (const char* flag : {"--max-backlog-bytes", "--max-total-backlog-bytes"}) {
    Broker broker({flag, "2000000"});
    Client sender(broker.url()), stalled(broker.url());
    const std::size_t accepted = fill(sender, stalled);
    EXPECT_LT(counter(sender.fetch_report(), "backlog_bytes"), 4'500'000);
    sender->send(sender->address(), "others go on");
    EXPECT_EQ(sender.take(1).size(), 1);
    EXPECT_EQ(stalled.take(accepted).size(), accepted);
  }
}

}  // namespace
}  // namespace troupe::test
