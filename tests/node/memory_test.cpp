#include <gtest/gtest.h>
#include <malloc.h>
#include <unistd.h>

#include <troupe/node.hpp>

#include "support/broker.hpp"

namespace troupe::test {
namespace {

TEST(Memory, IdleNodesGiveBackWhatABurstOfLargePayloadsTook) {
#ifdef TROUPE_SANITIZED
  GTEST_SKIP() << "a sanitizer keeps freed memory";
#endif
  const Protocol upload = Protocol::parse(
      {{"Upload.scr", "global protocol Upload(role A, role B) { file(str) from A to B; }"}},
      "Upload");
  constexpr std::size_t kFileBytes = 15'000'000;
  const Broker broker;
  NodeOptions options;
  options.bus.url = broker.url();
  Node sender(options), reader(options);
  sender.host_dynamic("Sender", {{upload, "A"}},
                      [](Role& c) { c.send("B", "file", {std::string(kFileBytes, 'x')}); });
  reader.host_dynamic("Reader", {{upload, "B"}}, [](Role& c) { c.receive(); });
  malloc_trim(0);
  const std::int64_t before = resident_mib(getpid());
  std::vector<Session> sessions;
  while (sessions.size() < 20) sessions.push_back(sender.create(upload));
  for (const Session& session : sessions) session.check();
  wait_until([&] { return resident_mib(getpid()) < before + 40; }, "the memory to go back");
}

}  // namespace
}  // namespace troupe::test
