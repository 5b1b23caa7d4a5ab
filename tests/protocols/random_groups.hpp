#pragma once

#include <fmt/core.h>

#include <random>
#include <string>
#include <vector>

namespace troupe::test {

/// Writes a protocol named P, of the roles A, B and W[1..N], from a seed. Its branches often share
/// buffers, and its members are often interchangeable, or nearly so.
class RandomGroups {
 public:
  explicit RandomGroups(std::uint32_t seed) : random_(seed) {}

  std::string text() {
    std::string body = "hello() from A to B;\n";
    for (std::size_t left = 1 + below(2); left > 0; --left) body += statement(2);
    if (chance(30)) body += simple();
    return fmt::format("global protocol P(role A, role B, role W[1..N]) {{\n{}}}\n", body);
  }

 private:
  using Roles = std::vector<std::string>;

  std::size_t below(std::size_t bound) { return random_() % bound; }
  bool chance(std::size_t percent) { return below(100) < percent; }
  std::string fresh(const char* stem) { return stem + std::to_string(++names_); }

  std::string message(const std::string& from, const std::string& to) {
    return fmt::format("{}() from {} to {};\n", chance(8) ? "m" : fresh("m"), from, to);
  }

  /// Mostly, each sender is the last receiver.
  std::string talk(const Roles& roles, std::size_t speaker, std::size_t length) {
    std::string out;
    for (; length > 0; --length) {
      if (chance(30)) speaker = below(roles.size());
      const std::size_t next = (speaker + 1 + below(roles.size() - 1)) % roles.size();
      out += message(roles[speaker], roles[next]);
      speaker = next;
    }
    return out;
  }

  std::string simple() {
    const std::string single = chance(70) ? "A" : "B";
    const std::string members = chance(90) ? "W[1..N]" : chance(50) ? "W[2..N]" : "W[1]";
    return chance(60) ? message(single, members) : message(members, single);
  }

  std::string loop(const std::string& chooser, const std::string& again, const std::string& last) {
    const std::string name = fresh("L");
    return fmt::format("rec {0} {{ choice at {1} {{\n{2}{3}}} or {{\n{4}}} }}\n", name, chooser,
                       again, chance(75) ? "continue " + name + ";\n" : "", last);
  }

  std::string conversation(const Roles& roles) {
    if (chance(50)) return talk(roles, below(roles.size()), 1 + below(4));
    std::string again = message(roles[0], roles[1]);
    again += talk(chance(80) ? Roles{roles[0], roles[1]} : roles, 1, below(3));
    return loop(roles[0], again,
                chance(92) ? message(roles[0], roles[1]) : message(roles[0], roles.back()));
  }

  std::string everyone_picks() {
    std::string again = message("W[i]", "W[j]");
    again += talk(chance(80) ? Roles{"W[i]", "W[j]"} : Roles{"W[i]", "W[j]", "A"}, 1, below(3));
    const std::string last = message("W[i]", chance(90) ? "W[1..i-1], W[i+1..N]" : "W[i+1..N], A");
    return "par[i:1..N] {\n" + loop("W[i]", again, last) + "}\n";
  }

  std::string master_picks(int depth) {
    const std::string member = "W[" + fresh("k") + "]";
    std::string again = message("A", member);
    again += talk(chance(85) ? Roles{"A", member} : Roles{"A", member, "B"}, 1, below(3));
    std::string last = chance(90) ? message("A", "W[1..N]") : simple();
    if (chance(50)) last += statement(depth - 1);
    return loop("A", again, last);
  }

  std::string statement(int depth) {
    const std::size_t form = depth <= 0 ? below(3) : below(9);
    if (form == 0) return simple();
    if (form == 1)
      return "par[i:1..N] {\n" + conversation({"W[i]", chance(50) ? "A" : "B"}) + "}\n";
    if (form == 2) return conversation({"A", "W[1]", "B"});
    if (form == 3) return everyone_picks();
    if (form < 6) return master_picks(depth);
    const auto branch = [&] {
      return form == 6 ? statement(depth - 1) : conversation({"A", "B", "W[1]", "W[2]"});
    };
    const std::string first = branch();
    return fmt::format("par {{\n{}}} and {{\n{}}}\n", first, branch());
  }

  std::mt19937 random_;
  int names_ = 0;
};

}  // namespace troupe::test
