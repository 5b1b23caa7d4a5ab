#pragma once

#include <future>

#include "node/cluster.hpp"

namespace troupe::test {

/// Runs a script as its one role, with the actor's own methods at hand.
class Scripted : public Actor<Scripted, Race::Slow> {
 public:
  using Script = std::function<void(Scripted&, Race::Slow&)>;

  explicit Scripted(Script script) : script_(std::move(script)) {}
  void start(Race::Slow& c) { script_(*this, c); }

 private:
  Script script_;
};

class ScriptedRace : public Cluster {
 protected:
  /// Later sessions of Race run the same script.
  Session race_with(Scripted::Script script) {
    near().host<Scripted>("Slow", std::move(script));
    near().host("Quick", [this](Race::Quick& c) {
      c.Judge.second();
      std::call_once(quick_runs_, [this] { quick_has_run.set_value(); });
    });
    far().host("Judge", [](Race::Judge& c) {
      while (!c.finished()) c.receive();
    });
    return near().create<Race>();
  }

  /// Actors go before what they use.
  void TearDown() override { stop_nodes(); }

  std::promise<void> quick_has_run;

 private:
  std::once_flag quick_runs_;
};

/// What the action throws, or an empty string.
inline std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return {};
}

}  // namespace troupe::test
