#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "src/circuit.hpp"

namespace troupe::bus {

/// The exchanges that one key may use. Each right has patterns: a name, or a prefix and `*`.
class Rights {
 public:
  static Rights everything();

  /// Adds a word such as `bind=orders,troupe.*`. Throws Error for a wrong one.
  void grant(std::string_view word);
  /// Why the request is not allowed, or nothing.
  [[nodiscard]] std::string fault(const Request& request) const;
  [[nodiscard]] bool has_any_on(std::string_view exchange) const;

 private:
  enum Right : std::uint8_t { kDeclare, kRemove, kBind, kPublish, kRightCount };

  [[nodiscard]] bool has(Right right, std::string_view exchange) const;

  std::array<std::vector<std::string>, kRightCount> patterns_;
};

/// The keys that a broker admits.
class KeyList {
 public:
  /// Throws an Error that starts with `path` and the line at fault.
  static KeyList parse(std::string_view text, const std::string& path);
  static KeyList read(const std::string& path);

  /// Null for a key that is not listed.
  [[nodiscard]] const std::string* identity_of_key(std::string_view public_key) const;
  [[nodiscard]] const Rights* rights_of(std::string_view identity) const;
  [[nodiscard]] std::size_t size() const { return rights_.size(); }

 private:
  void add(const std::vector<std::string_view>& words);

  std::map<std::string, std::string, std::less<>> identities_;
  std::map<std::string, Rights, std::less<>> rights_;
};

}  // namespace troupe::bus
