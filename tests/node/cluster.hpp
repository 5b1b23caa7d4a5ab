#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <troupe/detail/log.hpp>

#include "Cases.hpp"
#include "support/process.hpp"

namespace troupe::test {

using namespace std::chrono_literals;

/// What actors on any thread leave for the test to read.
template <class T>
class Journal {
 public:
  void add(T entry) {
    const std::lock_guard lock(mutex_);
    entries_.push_back(std::move(entry));
  }
  std::vector<T> entries() const {
    const std::lock_guard lock(mutex_);
    return entries_;
  }

 private:
  mutable std::mutex mutex_;
  std::vector<T> entries_;
};

/// Two places for actors. Each test runs with both on one thread, where values are moved, and with
/// two nodes on a bus, where they are encoded and cross a link.
class Cluster : public testing::TestWithParam<bool> {
 protected:
  Cluster() { log::set_level(log::Level::error); }

  [[nodiscard]] static bool is_spread() { return GetParam(); }

  Node& near() {
    if (!near_) near_ = make_node("near", near_options);
    return *near_;
  }
  Node& far() {
    if (!is_spread()) return near();
    if (!far_) far_ = make_node("far", far_options);
    return *far_;
  }

  void stop_nodes() {
    far_.reset();
    near_.reset();
  }

  /// Waits for the session to fail by a violation, and returns that.
  static Violation violation_in(const Session& session) {
    const Outcome outcome = session.wait();
    if (outcome.failure && outcome.failure->violation) return *outcome.failure->violation;
    ADD_FAILURE() << "no violation: " << (outcome.ok() ? "it completed" : outcome.failure->message);
    return {};
  }

  void wait_for_entry(const std::string& line) const {
    wait_until([&] { return std::ranges::count(journal.entries(), line) > 0; }, line);
  }

  NodeOptions near_options, far_options;
  Journal<std::string> journal;
  Journal<Violation> violations;

 private:
  std::unique_ptr<Node> make_node(const std::string& name, NodeOptions options) {
    options.name = name;
    options.threads = std::max<std::size_t>(options.threads, 1);
    if (!options.on_violation) {
      options.on_violation = [this](const Violation& violation) { violations.add(violation); };
    }
    if (is_spread()) options.bus.url = "local://cluster";
    return std::make_unique<Node>(options);
  }

  std::unique_ptr<Node> near_, far_;
};

#define RUN_BOTH_WAYS(Suite)                                                  \
  INSTANTIATE_TEST_SUITE_P(, Suite, testing::Bool(), [](const auto& spread) { \
    return spread.param ? "TwoNodes" : "OneThread";                           \
  })

using Lines = std::vector<std::string>;

}  // namespace troupe::test
