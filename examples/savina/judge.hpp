#pragma once

#include <troupe/node.hpp>

#include "program.hpp"

/// Every protocol has one role that the `savina` program plays itself, wherever the others run. The
/// actors report to it what they received, and the result is worked out from those reports.
namespace savina {

/// Runs one session, playing the named role here. Throws if the session fails.
template <class Judge>
void run_as(const char* role, troupe::Node& node, const Settings& settings, troupe::Cast cast,
            std::function<void(Judge&)> play) {
  node.host("savina.Judge", std::move(play));
  cast.players.push_back(troupe::Player(role, "savina.Judge").here());
  cast.deadline = settings.deadline;
  node.create<typename Judge::troupe_protocol>(std::move(cast)).check();
}

/// Runs one session, and returns the messages that its Judge received: a list for each kind.
template <class Protocol, class... Reports>
std::tuple<std::vector<Reports>...> judge(troupe::Node& node, const Settings& settings,
                                          troupe::Cast cast) {
  std::tuple<std::vector<Reports>...> received;
  const auto keep = [&]<class Report>(Report& report) {
    std::get<std::vector<Report>>(received).push_back(std::move(report));
  };
  run_as<typename Protocol::Judge>("Judge", node, settings, std::move(cast), [&](troupe::Role& c) {
    while (!c.finished()) {
      std::variant<Reports...> report = c.receive<Reports...>();
      std::visit(keep, report);
    }
  });
  return received;
}

template <class Report, class Number>
Number sum(const std::vector<Report>& reports, Number Report::*field) {
  Number total = 0;
  for (const Report& report : reports) total += report.*field;
  return total;
}

/// Each throws an Error that names the broken invariant.
void require(bool holds, const std::string& invariant);
void require_equal(const std::string& what, std::int64_t found, std::int64_t expected);

}  // namespace savina
