#include <troupe/command_line.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/node.hpp>

namespace troupe {

void add_node_flags(CommandLine& command_line, NodeOptions& options) {
  add_bus_flags(command_line, options.bus);
  command_line.option("--name", options.name, "What reports call this node (default: host-pid)")
      .setting();
  command_line.option("--threads", options.threads, "Scheduler threads; 0 is one for each core")
      .between(0, 1024)
      .setting();
  const auto set_monitor = [&options](const std::string& mode) {
    options.monitor = mode == "off"    ? MonitorMode::off
                      : mode == "warn" ? MonitorMode::warn
                                       : MonitorMode::enforce;
  };
  command_line
      .option("--monitor", set_monitor, "What monitors do with a wrong message (default: enforce)")
      .one_of({"enforce", "warn", "off"})
      .setting();
  command_line
      .option("--failure-timeout", options.failure_timeout,
              "The silence after which a node is dead")
      .setting();
  command_line
      .option("--outage-grace", options.outage_grace,
              "How long sessions outlast a bus that is away")
      .setting();
  command_line
      .option("--drain-timeout", options.drain_timeout, "How long a shutdown lets sessions finish")
      .setting();
  command_line.option("--stack-kib", options.stack_kib, "The stack of each fiber")
      .between(32, 1 << 20)
      .setting();
  command_line.option("--max-fibers", options.max_fibers, "Roles that may be suspended at once")
      .setting();
  command_line
      .option("--max-sessions-per-peer", options.max_sessions_per_peer,
              "Sessions that one other connection may open on a thread")
      .setting();
  command_line
      .option("--max-held-mib-per-peer", options.max_held_mib_per_peer,
              "Unread messages that a thread holds from one other connection")
      .between(1, 1 << 24)
      .setting();
  const auto set_inspectable = [&options](const std::string& mode) {
    options.inspectable = mode == "on";
  };
  command_line
      .option("--inspection", set_inspectable,
              "Whether to answer troupe sessions, trace and dashboard (default: on)")
      .one_of({"on", "off"})
      .setting();
  add_log_flags(command_line);
}

}  // namespace troupe
