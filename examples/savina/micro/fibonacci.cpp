#include "Fibonacci.hpp"

#include "judge.hpp"

namespace savina::fibonacci {

constexpr const char* kSolver = "fibonacci.Solver";
constexpr std::int64_t kSpreadLevels = 4;

/// The child in one session, and the parent in two more. In handler style it holds no stack while
/// it waits, so no limit on fibers bounds the tree.
class Solver : public troupe::Actor<Solver, Fibonacci::Child, Fibonacci::Parent> {
 public:
  void on(Fibonacci::Child& c, Fibonacci::Parent::request m) {
    if (m.n <= 2) return c.Parent.one();
    ask(c, m.n - 1, m.spread);
    ask(c, m.n - 2, m.spread);
  }
  void on(Fibonacci::Child& c, const troupe::Returned& /*child*/) {
    if (++returned_ == 2) c.Parent.sum(value_, actors_);
  }

  void start(Fibonacci::Parent& c, std::int64_t n, std::int64_t spread) {
    c.Child.request(n, spread);
  }
  void on(Fibonacci::Parent& /*c*/, Fibonacci::Child::one /*m*/) { add(1, 1); }
  void on(Fibonacci::Parent& /*c*/, Fibonacci::Child::sum m) { add(m.value, m.actors); }

 private:
  // A `new` role that the cast leaves out stays beside its parent.
  static void ask(Fibonacci::Child& c, std::int64_t n, std::int64_t spread) {
    troupe::Cast cast;
    cast.players.reserve(2);
    cast.players.push_back(troupe::Player("Parent").with(n, spread - 1));
    if (spread > 0) cast.players.emplace_back("Child", kSolver);
    c.call_Fibonacci(std::move(cast));
  }

  void add(std::int64_t value, std::int64_t actors) {
    value_ += value;
    actors_ += actors;
  }

  std::int64_t value_ = 0;
  std::int64_t actors_ = 1;
  int returned_ = 0;
};

void host(troupe::Registry& registry) { registry.host<Solver>(kSolver); }

Result run(troupe::Node& node, const Settings& settings) {
  Fibonacci::Child::sum total{1, 1};
  run_as<Fibonacci::Parent>(
      "Parent", node, settings, {{"Child", kSolver}}, [&](Fibonacci::Parent& c) {
        c.Child.request(settings.n, kSpreadLevels);
        const auto answer = c.receive<Fibonacci::Child::sum, Fibonacci::Child::one>();
        if (answer.index() == 0) total = std::get<0>(answer);
      });
  std::int64_t expected = 1;
  for (std::int64_t n = 1, before = 0; n < settings.n; ++n)
    expected += std::exchange(before, expected);
  require_equal("the number", total.value, expected);
  require_equal("the actors", total.actors, 2 * expected - 1);
  return {std::to_string(total.value), "actors: " + std::to_string(total.actors)};
}

}  // namespace savina::fibonacci

const savina::Program savina::kFibonacci = {"fibonacci",
                                            "Each actor spawns two more, unless n is 1 or 2",
                                            {"Which Fibonacci number", 25, 30},
                                            {},
                                            fibonacci::host,
                                            fibonacci::run};
