#include <fmt/core.h>

#include <charconv>
#include <cstdlib>
#include <numeric>
#include <troupe/detail/text.hpp>
#include <troupe/testing.hpp>

#include "testing/simulation.hpp"

namespace troupe {

std::string Delivered::text() const {
  std::vector<std::string> values;
  for (const Value& value : payload) values.push_back(value.to_json());
  return fmt::format("{} -> {}: {}({})", from, to, label, text::join(values, ", "));
}

TestBed::TestBed() : simulation_(std::make_shared<detail::Simulation>(std::nullopt)) {}

TestBed::TestBed(std::uint64_t seed) : simulation_(std::make_shared<detail::Simulation>(seed)) {}

TestBed::~TestBed() { simulation_->dissolve(); }

Node& TestBed::node() {
  return simulation_->embedded != nullptr ? *simulation_->embedded : node({});
}

Node& TestBed::node(NodeOptions options) {
  if (simulation_->embedded != nullptr) {
    throw Error("the test bed's node exists already; give its options at the first call");
  }
  if (options.name.empty()) options.name = "test-bed";
  simulation_->embedded = &simulation_->add_node(std::move(options), true);
  return *simulation_->embedded;
}

std::optional<Delivered> TestBed::deliver_one() {
  const auto has_read = [&, before = simulation_->messages_read] {
    return simulation_->messages_read != before;
  };
  simulation_->run_until(has_read, Duration());
  return has_read() ? std::optional(history().back()) : std::nullopt;
}

void TestBed::run() { advance(Duration()); }

void TestBed::advance(Duration duration) {
  simulation_->run_until([] { return false; }, duration);
}

Duration TestBed::elapsed() const { return simulation_->elapsed(); }

const std::deque<Delivered>& TestBed::history() const { return simulation_->history; }

const std::deque<Violation>& TestBed::violations() const { return simulation_->violations; }

std::vector<std::string> TestBed::transcript() const {
  std::vector<std::string> lines;
  for (const Delivered& message : history()) lines.push_back(message.text());
  return lines;
}

Node& TestBed::add_node(const std::string& name, NodeOptions options) {
  if (name.empty()) throw Error("a node on the simulated bus needs a name");
  options.name = name;
  return simulation_->add_node(std::move(options), false);
}

std::unique_ptr<Bus> TestBed::connect(const std::string& identity) {
  return simulation_->shared_bus().connect(identity);
}

void TestBed::keep_blocking_time(std::string actor_type, Duration duration) {
  simulation_->blocking_times[std::move(actor_type)] = duration;
}

void TestBed::set_faults(const BusFaults& faults) {
  const auto is_chance = [](double value) { return value >= 0 && value <= 1; };
  if (!is_chance(faults.loss) || !is_chance(faults.duplication) || faults.max_delay < Duration()) {
    throw Error("loss and duplication are chances from 0 to 1, and a delay cannot be negative");
  }
  simulation_->shared_bus().faults = faults;
}

void TestBed::disconnect(const Node& node, Duration outage) {
  if (node.embedded()) throw Error("an embedded node has no connection to break; use add_node");
  simulation_->shared_bus().disconnect(node.name(), outage);
}

void TestBed::restart_bus(Duration outage) {
  simulation_->shared_bus().disconnect(std::nullopt, outage);
}

void TestBed::pause(Node& node, std::optional<std::size_t> thread, Duration duration) {
  simulation_->pause(node, thread, duration);
}

void TestBed::kill(Node& node) { simulation_->kill(node); }

std::vector<std::uint64_t> seeds(std::uint64_t count) {
  const char* const variable = std::getenv("TROUPE_SEED");
  const std::string_view chosen = text::trim(variable != nullptr ? variable : "");
  std::vector<std::uint64_t> all(chosen.empty() ? count : 1);
  std::iota(all.begin(), all.end(), 1);
  if (chosen.empty()) return all;
  const auto [end, fault] = std::from_chars(chosen.begin(), chosen.end(), all[0]);
  if (fault == std::errc() && end == chosen.end()) return all;
  throw Error(fmt::format("TROUPE_SEED is '{}'; set it to the number of one seed, or unset it",
                          text::printable(chosen)));
}

}  // namespace troupe
