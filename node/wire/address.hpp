#pragma once

#include <compare>
#include <string>
#include <string_view>

namespace troupe::detail {

/// The name of an inbox, `identity:name`. There is none that a bus would refuse to send to.
class Address {
 public:
  /// Throws an Error that says what is wrong with the text.
  explicit Address(std::string_view text);
  static bool is_valid(std::string_view text);

  [[nodiscard]] const std::string& text() const { return text_; }
  /// Whether one identity owns both, so that each may speak for the other.
  [[nodiscard]] bool has_identity_of(std::string_view other) const;

  /// So that a table of addresses can be asked for any text.
  operator std::string_view() const { return text_; }

 private:
  std::string text_;
};

struct AddressOrder {
  using is_transparent = void;
  bool operator()(std::string_view left, std::string_view right) const { return left < right; }
};

}  // namespace troupe::detail
