#include "KFork.hpp"

#include <cmath>

#include "judge.hpp"

namespace savina::kfork {

void deal(KFork::Master& c, std::int64_t rounds) {
  const std::int64_t workers = c.Worker.size();
  for (std::int64_t round = 0; round < rounds; ++round) {
    for (std::int64_t worker = 1; worker <= workers; ++worker) c.Worker[worker].task(round);
  }
  c.Worker.all().stop();
}

class Worker : public troupe::Actor<Worker, KFork::Worker> {
 public:
  void start(KFork::Worker& /*c*/, std::int64_t sines) { sines_ = sines; }

  void on(KFork::Worker& /*c*/, KFork::Master::task m) {
    // Each sine needs the one before, so the compiler can leave none out.
    double value = 0;
    for (std::int64_t sine = 0; sine < sines_; ++sine) value = std::sin(m.angle + value);
    checksum_ += value;
    ++handled_;
  }
  void on(KFork::Worker& c, KFork::Master::stop /*m*/) { c.Judge.tally(handled_, checksum_); }

 private:
  std::int64_t sines_ = 0;
  std::int64_t handled_ = 0;
  double checksum_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host("kfork.Master", deal);
  registry.host<Worker>("kfork.Worker");
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [tallies] = judge<KFork, KFork::Worker::tally>(
      node, settings,
      {troupe::Player("Master", "kfork.Master").with(settings.n),
       troupe::Player("Worker", "kfork.Worker", settings.actors).with(settings.work)});
  for (const KFork::Worker::tally& tally : tallies) {
    require_equal("one worker's messages", tally.handled, settings.n);
    require(std::abs(tally.checksum - tallies[0].checksum) < 1e-6,
            "workers that were dealt the same angles differ in their sums");
  }
  return {std::to_string(sum(tallies, &KFork::Worker::tally::handled)), {}};
}

}  // namespace savina::kfork

const savina::Program savina::kKFork = {"kfork",
                                        "A master deals messages to workers in turn",
                                        {"Messages for each worker", 10'000},
                                        {"Workers", 60, 10'000},
                                        kfork::host,
                                        kfork::run};
