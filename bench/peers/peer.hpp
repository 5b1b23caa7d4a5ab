#pragma once

#include <string_view>

#include "timing/forked.hpp"
#include "timing/timing.hpp"

namespace bench {

/// A peer's command line after its case: `--name value` pairs.
class Flags {
 public:
  Flags(char** first, char** last) {
    for (; last - first >= 2; first += 2) values_[first[0]] = first[1];
  }

  [[nodiscard]] const std::string& text(const std::string& name) const {
    if (values_.count(name) == 0) throw std::runtime_error(name + " is required");
    return values_.at(name);
  }
  [[nodiscard]] std::int64_t number(const std::string& name, std::int64_t otherwise) const {
    return values_.count(name) > 0 ? std::stoll(text(name)) : otherwise;
  }
  [[nodiscard]] std::int64_t n() const { return std::stoll(text("--n")); }
  [[nodiscard]] std::string payload() const {
    return std::string(static_cast<std::size_t>(number("--payload", 64)), 'x');
  }

 private:
  std::map<std::string, std::string> values_;
};

inline void require(bool holds, std::string_view otherwise) {
  if (!holds) throw std::runtime_error(std::string(otherwise));
}

/// Each makes one run and prints its result.
using PeerCases = std::map<std::string, void (*)(const Flags&)>;

inline int run_peer(const PeerCases& cases, int argc, char** argv) {
  if (argc < 2 || argc % 2 != 0 || cases.count(argv[1]) == 0) {
    std::cerr << "usage: " << argv[0] << " CASE --n N [--FLAG VALUE]...\ncases:";
    for (const auto& [name, run] : cases) std::cerr << ' ' << name;
    std::cerr << '\n';
    return 2;
  }
  try {
    cases.at(argv[1])(Flags(argv + 2, argv + argc));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << argv[0] << ": " << error.what() << '\n';
    return 1;
  }
}

}  // namespace bench
