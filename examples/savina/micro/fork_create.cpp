#include <cmath>

#include "ForkCreate.hpp"
#include "judge.hpp"

namespace savina::fork_create {

void fork_workers(ForkCreate::Master& c, std::int64_t workers) {
  std::int64_t ran = 0;
  for (std::int64_t number = 0; number < workers; ++number) {
    c.introduce_Worker("fork-create.Worker");
    c.Worker.task(number);
    // The sine shows that the answer is from the worker that was just asked.
    if (c.receive<ForkCreate::Worker::done>().sine == std::sin(number)) ++ran;
  }
  c.Judge.tally(ran);
}

class Worker : public troupe::Actor<Worker, ForkCreate::Worker> {
 public:
  void on(ForkCreate::Worker& c, ForkCreate::Master::task m) { c.Master.done(std::sin(m.angle)); }
};

void host(troupe::Registry& registry) {
  registry.host("fork-create.Master", fork_workers);
  registry.host<Worker>("fork-create.Worker");
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [tally] = judge<ForkCreate, ForkCreate::Master::tally>(
      node, settings, {troupe::Player("Master", "fork-create.Master").with(settings.n)});
  require_equal("the actors that ran", tally.at(0).ran, settings.n);
  return {std::to_string(tally.at(0).ran), {}};
}

}  // namespace savina::fork_create

const savina::Program savina::kForkCreate = {
    "fork-create",      "Each actor is spawned, gets one message and ends",
    {"Actors", 40'000}, {},
    fork_create::host,  fork_create::run};
