#include <fmt/core.h>

#include "LogisticMap.hpp"
#include "judge.hpp"

namespace savina::logistic_map {

constexpr double kLowestRate = 3.46;

/// How far this member's rate and first term are above those of the first member.
double offset_of(const troupe::Role& member) {
  return 0.0025 * static_cast<double>(member.index() - 1);
}

void iterate(LogisticMap::Series& c, std::int64_t terms) {
  double term = offset_of(c);
  for (std::int64_t asked = 0; asked < terms; ++asked) {
    c.Rate[c.index()].compute(term);
    term = c.receive<LogisticMap::Rate::computed>().term;
  }
  c.Rate[c.index()].stop();
  c.Judge.last(term);
}

class Rate : public troupe::Actor<Rate, LogisticMap::Rate> {
 public:
  void on(LogisticMap::Rate& c, LogisticMap::Series::compute m) {
    ++computed_;
    c.Series[c.index()].computed((kLowestRate + offset_of(c)) * m.term * (1 - m.term));
  }
  void on(LogisticMap::Rate& c, LogisticMap::Series::stop /*m*/) { c.Judge.tally(computed_); }

 private:
  std::int64_t computed_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host("logistic-map.Series", iterate);
  registry.host<Rate>("logistic-map.Rate");
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [lasts, tallies] =
      judge<LogisticMap, LogisticMap::Series::last, LogisticMap::Rate::tally>(
          node, settings,
          {troupe::Player("Series", "logistic-map.Series", settings.actors).with(settings.n),
           {"Rate", "logistic-map.Rate"}});
  for (const auto& tally : tallies) require_equal("one series' terms", tally.computed, settings.n);
  return {fmt::format("{:.10f}", sum(lasts, &LogisticMap::Series::last::term)), {}};
}

}  // namespace savina::logistic_map

// Past 200 series the rate nears 4, above which the terms run off to infinity.
const savina::Program savina::kLogisticMap = {
    "logistic-map",     "Each series asks its own rate actor for each term",
    {"Terms", 25'000},  {"Series", 10, 200},
    logistic_map::host, logistic_map::run};
