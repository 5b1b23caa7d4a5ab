#pragma once

#include <optional>

#include "rehearsal/ensemble.hpp"

namespace troupe::protocols {

/// Puts what a rehearsal finds into words.
class Notes {
 public:
  explicit Notes(const Ensemble& ensemble) : ensemble_(ensemble), layout_(ensemble.layout()) {}

  /// The reader is null if it has not been introduced.
  [[nodiscard]] Fault never_read(const Scene::Mail& mail, const Scene::Player* reader) const;
  [[nodiscard]] Fault stuck(const Scene::Player& player) const;
  [[nodiscard]] Fault misnumbered(Who introducer, const Edge& edge) const;
  [[nodiscard]] Fault mistaken(const Scene::Mail& mail, const Edge& read) const;
  [[nodiscard]] Fault mixed_up(const Scene::Mail& mail, const Belief& sent,
                               const Belief& read) const;
  /// Nothing if the reader accepts all that the sender's monitor lets through.
  [[nodiscard]] std::optional<Fault> disagreement(const Scene::Mail& mail,
                                                  const std::vector<Claim>& accepted) const;
  /// The lines that go under a fault.
  [[nodiscard]] std::string run(const std::vector<Beat>& beats, const std::string& title) const;

 private:
  [[nodiscard]] std::string name(Who who) const;
  [[nodiscard]] std::string statement(const Edge& edge, Who from, Who to) const;
  [[nodiscard]] std::string wait_of(const Scene::Player& player) const;
  [[nodiscard]] std::string advice() const;

  const Ensemble& ensemble_;
  const Layout& layout_;
};

}  // namespace troupe::protocols
