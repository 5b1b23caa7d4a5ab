#include "runtime/node_options.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {
namespace {

std::size_t usable_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) return 1;
  return static_cast<std::size_t>(CPU_COUNT(&cores));
}

std::string default_name() {
  std::array<char, 65> host{};
  gethostname(host.data(), host.size() - 1);
  return fmt::format("{}-{}", clean_text(host.data(), host.size()), getpid());
}

}  // namespace

bool names_no_bus(const NodeOptions& options) {
  return options.bus.url == "local://" || (options.bus.url.empty() && !options.connect);
}

NodeOptions completed(NodeOptions options) {
  if (options.clock == nullptr) options.clock = &system_clock();
  if (options.random == nullptr) options.random = &system_random();
  if (options.threads == 0) options.threads = usable_cores();
  if (options.stack_kib < 32) throw Error("a fiber's stack needs 32 KiB at least");
  if (options.name.empty()) options.name = default_name();
  if (!is_utf8(options.name)) {
    throw Error(fmt::format("the node's name '{}' is not UTF-8",
                            text::printable(options.name.substr(0, limits::kNameBytes))));
  }
  // As good as for ever, and short enough that sums of these cannot overflow.
  constexpr std::chrono::milliseconds kLongest = std::chrono::years(20);
  for (auto* timeout : {&options.failure_timeout, &options.outage_grace, &options.drain_timeout}) {
    *timeout = std::clamp(*timeout, std::chrono::milliseconds(), kLongest);
  }
  if (names_no_bus(options)) {
    options.bus.url = fmt::format("local://node-{:x}", system_random().next());
  }
  if (!options.connect) options.connect = [](const BusOptions& bus) { return connect(bus); };
  return options;
}

}  // namespace troupe::detail
