#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "src/circuit.hpp"

namespace troupe::fuzz {

inline void require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "does not hold: %s\n", what);
  std::abort();
}

/// The fuzzer's bytes, read as a script. Past the end they are zeros.
class Input {
 public:
  Input(const std::uint8_t* data, std::size_t size)
      : rest_(reinterpret_cast<const char*>(data), size) {}

  [[nodiscard]] bool at_end() const { return rest_.empty(); }

  std::uint8_t byte() {
    const std::string_view one = take(1);
    return one.empty() ? 0 : one.front();
  }

  std::string_view chunk() { return take(byte()); }

  /// From a few, so that requests meet in the same exchanges.
  std::string_view name() {
    constexpr std::array<std::string_view, 8> kNames = {"a",     "b",     "c",     "@ann:a",
                                                        "ann:a", "ann:b", "bob:a", ""};
    return kNames.at(byte() % kNames.size());
  }

  /// Any verb up to `last`.
  bus::Request request(bus::Verb last) {
    return {static_cast<bus::Verb>(byte() % (static_cast<int>(last) + 1)),
            byte(),
            name(),
            name(),
            name(),
            static_cast<ExchangeKind>(byte() % 3),
            name()};
  }

 private:
  std::string_view take(std::size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view rest_;
};

}  // namespace troupe::fuzz
