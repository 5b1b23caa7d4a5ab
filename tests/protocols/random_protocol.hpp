#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <string>
#include <vector>

namespace troupe::test {

/// Writes a protocol named P from a seed. Most roles are told of most choices, so a good share of
/// the results are valid, and the rest are wrong in small ways.
class RandomProtocol {
 public:
  /// Without `all_forms` it uses only messages, choices, loops and `par`.
  RandomProtocol(std::uint32_t seed, bool all_forms) : random_(seed), all_forms_(all_forms) {}

  std::string text() {
    Roles roles = {"A", "B", "C", "D"};
    roles.resize(2 + below(3));
    const std::string body = sequence({roles, {}, 3}, true);
    std::string declared;
    for (const std::string& role : roles) {
      if (body.find(" " + role + ";") == std::string::npos &&
          body.find(" " + role + " ") == std::string::npos)
        continue;
      declared += (declared.empty() ? "role " : ", role ") + role;
    }
    if (declared.empty()) return text();
    return fmt::format("global protocol P({}) {{\n{}}}\n", declared, body) +
           "aux global protocol Q(role X, role Y, role Z) { a() from X to Y; b() from Y to Z; }\n";
  }

 private:
  using Roles = std::vector<std::string>;
  struct Place {
    Roles roles;
    std::vector<std::string> loops;
    int depth;
  };

  std::size_t below(std::size_t bound) { return random_() % bound; }
  bool chance(std::size_t percent) { return below(100) < percent; }
  std::string fresh(const char* stem) { return stem + std::to_string(++names_); }
  std::string label() { return chance(12) ? "m()" : fresh("m") + "()"; }

  Place inside(Place place) {
    for (std::size_t at = place.roles.size(); at > 1; --at)
      std::swap(place.roles[at - 1], place.roles[below(at)]);
    if (place.roles.size() > 2 && chance(40)) place.roles.pop_back();
    --place.depth;
    return place;
  }

  std::string message(const Place& place) {
    const Roles roles = inside(place).roles;
    return fmt::format("{} from {} to {};\n", label(), roles[0], roles[1]);
  }

  std::string sequence(const Place& place, bool may_continue) {
    std::string out;
    for (std::size_t left = below(3); left > 0; --left)
      out += statement({place.roles, {}, place.depth});
    if (may_continue && !place.loops.empty() && chance(50)) return out + continuation(place);
    return out + statement(may_continue ? place : Place{place.roles, {}, place.depth});
  }

  std::string continuation(const Place& place) {
    const std::string again = "continue " + place.loops[below(place.loops.size())] + ";\n";
    if (!chance(12)) return again;
    const std::string first = message(place);
    return fmt::format("par {{\n{}}} and {{\n{}{}}}\n", again, first, message(place));
  }

  std::string statement(const Place& outer) {
    const std::size_t form = outer.depth <= 0 ? 0 : below(all_forms_ ? 13 : 10);
    if (form < 4) return message(outer);
    Place place = inside(outer);
    const std::string first = place.roles[0];
    const std::string second = place.roles[1];
    if (form < 6) return choice(place);
    if (form < 8) {
      place.loops.push_back(fresh("L"));
      const std::string start = chance(30) ? message(place) : "";
      return fmt::format("rec {} {{\n{}{}}}\n", place.loops.back(), start,
                         chance(90) ? choice(place) : sequence(place, true));
    }
    if (form < 10) {
      place = {outer.roles, {}, outer.depth - 1};
      const std::string one = sequence(place, false);
      return fmt::format("par {{\n{}}} and {{\n{}}}\n", one, sequence(place, false));
    }
    if (form == 10) {
      const std::string between = chance(30) ? message(outer) : "";
      return fmt::format("disconnect {0} and {1};\n{2}{3} connect {0} to {1};\n", first, second,
                         between, label());
    }
    if (form == 11) return fmt::format("Q( {} , {} , new Z);\n", first, second);
    place.roles.back() = fresh("N");
    return fmt::format("choice at {0} {{\n{0} introduces {1};\n{2}}}\n", first, place.roles.back(),
                       branch(place));
  }

  std::string branch(const Place& place) {
    std::string out;
    for (std::size_t at = 1; at < place.roles.size(); ++at) {
      if (at == 1 || chance(92))
        out += fmt::format("{} from {} to {};\n", label(), place.roles[chance(90) ? 0 : at - 1],
                           place.roles[at]);
    }
    return chance(75) ? out + sequence(place, true) : out;
  }

  std::string choice(const Place& place) {
    const std::string one = branch(place);
    return fmt::format("choice at {} {{\n{}}} or {{\n{}}}\n", place.roles[0], one, branch(place));
  }

  std::mt19937 random_;
  bool all_forms_;
  int names_ = 0;
};

}  // namespace troupe::test
