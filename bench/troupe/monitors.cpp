// The cases that measure checking itself.

#include <troupe/detail/monitor.hpp>

#include "allocations.hpp"
#include "cases.hpp"

namespace bench {
namespace {

using troupe::ActionKind;

std::string label_at(int state) { return "msg" + std::to_string(state); }

/// The paper's chain of requests and replies, in a loop so that it can be walked for long.
troupe::Protocol chain_of(int states) {
  std::string text = "global protocol Chain(role A, role B) { rec Loop {\n";
  for (int state = 0; state < states; ++state) {
    text += label_at(state) + (state % 2 == 0 ? "() from A to B;\n" : "() from B to A;\n");
  }
  return troupe::Protocol::parse({{"Chain.scr", text + "continue Loop; } }"}}, "Chain");
}

/// Steps the runtime's own monitor with nothing around it, which the public API cannot do.
double step_ns(int states, std::int64_t steps, Sample& totals) {
  const troupe::Protocol protocol = chain_of(states);
  const auto instance = protocol.instance({});
  const troupe::protocols::Slot peer = instance->find_slot("B");
  std::vector<troupe::protocols::LabelId> labels;
  for (int state = 0; state < states; ++state) {
    labels.push_back(protocol.outline().find_label(label_at(state)));
  }
  troupe::protocols::Monitor monitor(instance->machine(instance->find_slot("A")));

  const std::uint64_t allocations_before = allocations();
  const Stopwatch watch;
  std::int64_t taken = 0;
  for (int state = 0; taken < steps; ++taken, state = state + 1 == states ? 0 : state + 1) {
    const ActionKind kind = state % 2 == 0 ? ActionKind::send : ActionKind::receive;
    const troupe::protocols::Edge* const edge = monitor.find(kind, peer, labels[state]);
    if (edge == nullptr) throw troupe::Error("the monitor refused " + label_at(state));
    monitor.advance(*edge);
  }
  const double seconds = watch.seconds();
  const std::uint64_t allocated = allocations() - allocations_before;
  totals.details["allocations"] += static_cast<double>(allocated);
  totals.details["count"] += static_cast<double>(taken);
  return seconds * 1e9 / static_cast<double>(taken);
}

/// In the order on, off, off, on, so that a drift of the machine favours neither.
double enforce_over_off(Sample (*measure)(const Settings&), Settings settings, Sample& totals) {
  using troupe::MonitorMode;
  std::map<MonitorMode, double> sums;
  for (const MonitorMode mode :
       {MonitorMode::enforce, MonitorMode::off, MonitorMode::off, MonitorMode::enforce}) {
    settings.monitor = mode;
    const Sample sample = measure(settings);
    sums[mode] += sample.value;
    totals.details["count"] += sample.details.at("count");
  }
  return sums[MonitorMode::enforce] / sums[MonitorMode::off];
}

}  // namespace

Sample monitor_step(const Settings& settings) {
  Sample sample;
  for (const int states : {100, 1'000, 10'000}) {
    sample.value = step_ns(states, settings.n, sample);
    sample.details["states_" + std::to_string(states)] = sample.value;
  }
  return sample;
}

Sample monitor_cost(const Settings& settings) {
  Settings fewer = settings;
  fewer.n = std::max<std::int64_t>(settings.n / 1000, 1);
  Sample sample;
  sample.value = 1 / enforce_over_off(local_stream, settings, sample);
  sample.details["local_stream"] = sample.value;
  sample.details["broker_rtt"] = enforce_over_off(broker_rtt, fewer, sample);
  return sample;
}

}  // namespace bench
