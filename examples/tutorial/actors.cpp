#include <iostream>
#include <numeric>

#include "Guess.hpp"

// Handler style: a class with one function for each message that the role can receive.
class Oracle : public troupe::Actor<Oracle, Guess::Keeper> {
 public:
  void start(Guess::Keeper& /*c*/, std::int64_t secret) { secret_ = secret; }

  void on(Guess::Keeper& c, Guess::Guesser::guess m) {
    ++tries_;
    if (m.number < secret_) return c.Guesser.higher();
    if (m.number > secret_) return c.Guesser.lower();
    c.Guesser.correct(tries_);
  }

 private:
  std::int64_t secret_ = 0;
  std::int64_t tries_ = 0;
};

// Direct style: one function plays the whole role.
void bisect(Guess::Guesser& c, std::int64_t low, std::int64_t high) {
  using Keeper = Guess::Keeper;
  std::int64_t number = std::midpoint(low, high);
  while (true) {
    c.Keeper.guess(number);
    const auto reply = c.receive<Keeper::higher, Keeper::lower, Keeper::correct>();
    if (const auto* correct = std::get_if<Keeper::correct>(&reply)) {
      std::cout << "found " << number << " in " << correct->tries << " tries" << std::endl;
      return;
    }
    if (std::holds_alternative<Keeper::higher>(reply)) {
      low = number + 1;
      number = std::midpoint(low, high);
    } else {
      high = number - 1;
      number = std::midpoint(high, low);
    }
  }
}

void host_actors(troupe::Registry& registry) {
  registry.host<Oracle>("Oracle");
  registry.host("Bisector", bisect);
}

TROUPE_LIBRARY(host_actors)
