#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <compare>
#include <troupe/codec.hpp>
#include <troupe/detail/text.hpp>

#include "monitor/payload.hpp"

namespace troupe::protocols {

/// Wide enough for every `int` and every `nat`.
__extension__ using Whole = __int128;

struct Operand {
  enum class Kind : std::uint8_t { whole, real, text, other };
  Kind kind = Kind::whole;
  Whole whole = 0;  ///< Also a truth value, and the size of text and collections.
  double real = 0;
  std::string_view bytes;  ///< The text, or the encoding of any other value.

  static Operand of(Whole value) { return {Kind::whole, value, 0, {}}; }
  static Operand of_real(double value) { return {Kind::real, 0, value, {}}; }
  static Operand of_text(std::string_view value) { return {Kind::text, value.size(), 0, value}; }
  [[nodiscard]] double as_real() const {
    return kind == Kind::real ? real : static_cast<double>(whole);
  }
};

inline Operand read_operand(std::string_view encoded, bool is_real) {
  Reader in(encoded);
  if (is_real) return Operand::of_real(in.real());
  switch (in.next_kind()) {
    case Value::Kind::boolean:
      return Operand::of(in.boolean() ? 1 : 0);
    case Value::Kind::integer:
      return Operand::of(in.integer());
    case Value::Kind::big_integer:
      return Operand::of(in.natural());
    case Value::Kind::string:
      return Operand::of_text(in.string());
    case Value::Kind::bytes:
      return Operand::of_text(in.bytes());
    case Value::Kind::list:
      return {Operand::Kind::other, in.list(), 0, encoded};
    case Value::Kind::map:
      return {Operand::Kind::other, in.map(), 0, encoded};
    default:
      return {Operand::Kind::other, 0, 0, encoded};
  }
}

// Equal for equal values, whatever their widths, the order of a map, or how a whole real was sent.
inline std::string canonical_form(const Value& value) {
  std::vector<std::string> parts;
  if (value.kind() == Value::Kind::list) {
    for (const Value& item : value.as_list()) parts.push_back(canonical_form(item));
  } else if (value.kind() == Value::Kind::map) {
    for (const auto& [key, item] : value.as_map())
      parts.push_back(canonical_form(key) + canonical_form(item));
    std::sort(parts.begin(), parts.end());
  } else {
    const double real = value.kind() == Value::Kind::real ? value.as_real() : 0.5;
    const bool is_whole = std::abs(real) < 0x1p63 && real == std::trunc(real);
    return is_whole ? encode(static_cast<std::int64_t>(real)) : encode(value);
  }
  std::string form;
  Writer out(form);
  value.kind() == Value::Kind::list ? out.list(parts.size()) : out.map(parts.size());
  return form + text::join(parts, "");
}

/// Throws Error where the arithmetic fails.
class Evaluator {
 public:
  using Kind = Expression::Kind;

  Evaluator(const Guard& guard, std::string_view payload, std::span<const std::string> cells)
      : guard_(guard), payload_(payload), cells_(cells) {}

  [[nodiscard]] Operand value(const Expression& expression) const {
    switch (expression.kind) {
      case Kind::integer:
      case Kind::boolean:
        return Operand::of(expression.number);
      case Kind::real:
        return Operand::of_real(expression.real);
      case Kind::string:
        return Operand::of_text(expression.text);
      case Kind::variable:
        return input(static_cast<std::size_t>(expression.number));
      case Kind::size:
        return Operand::of(value(*expression.left).whole);
      case Kind::negate:
        return arithmetic(Kind::subtract, Operand::of(0), value(*expression.left));
      case Kind::logical_not:
        return Operand::of(holds(*expression.left) ? 0 : 1);
      case Kind::logical_and:
        return Operand::of(holds(*expression.left) && holds(*expression.right) ? 1 : 0);
      case Kind::logical_or:
        return Operand::of(holds(*expression.left) || holds(*expression.right) ? 1 : 0);
      default:
        const Operand left = value(*expression.left);
        const Operand right = value(*expression.right);
        if (expression.kind < Kind::less) return arithmetic(expression.kind, left, right);
        return Operand::of(compare(expression.kind, left, right) ? 1 : 0);
    }
  }

  [[nodiscard]] bool holds(const Expression& expression) const {
    return value(expression).whole != 0;
  }

  /// ` (n = 0, item = "tea")`.
  [[nodiscard]] std::string inputs_text() const {
    std::vector<std::string> parts;
    list_inputs(*guard_.assertion->expression, parts);
    return parts.empty() ? "" : " (" + text::join(parts, ", ") + ")";
  }

  [[nodiscard]] std::string_view encoded(std::size_t at) const {
    const std::uint32_t place = guard_.assertion->inputs[at].place;
    return place != kNone ? field_at(payload_, place)
                          : cells_[static_cast<std::size_t>(guard_.arguments[at])];
  }

  static Operand arithmetic(Kind kind, const Operand& left, const Operand& right) {
    if (left.kind == Operand::Kind::real || right.kind == Operand::Kind::real) {
      const double result = apply(kind, left.as_real(), right.as_real());
      if (!std::isfinite(result)) throw Error("overflows");
      return Operand::of_real(result);
    }
    if (kind == Kind::remainder) {
      if (right.whole == 0) throw Error("divides by zero");
      return Operand::of(left.whole % right.whole);
    }
    // Only a product of two large nats could pass 128 bits.
    if (kind == Kind::multiply && left.whole > INT64_MAX && right.whole > INT64_MAX)
      throw Error("overflows");
    const Whole result = apply(kind, left.whole, right.whole);
    if (result < INT64_MIN || result > INT64_MAX) throw Error("overflows");
    return Operand::of(result);
  }

 private:
  [[nodiscard]] Operand input(std::size_t at) const {
    const Assertion::Input& input = guard_.assertion->inputs[at];
    return input.index ? Operand::of(guard_.arguments[at])
                       : read_operand(encoded(at), input.is_real);
  }

  void list_inputs(const Expression& expression, std::vector<std::string>& parts) const {
    constexpr std::size_t kLongestShown = 60;
    if (expression.left) list_inputs(*expression.left, parts);
    if (expression.right) list_inputs(*expression.right, parts);
    if (expression.kind != Kind::variable) return;
    const auto at = static_cast<std::size_t>(expression.number);
    std::string part = expression.text;
    if (guard_.assertion->inputs[at].index) {
      part += fmt::format(" = {}", guard_.arguments[at]);
    } else if (const std::string_view bytes = encoded(at);
               bytes.empty() || bytes.size() > kLongestShown) {
      part += bytes.empty() ? " was never received" : fmt::format(" takes {} bytes", bytes.size());
    } else {
      part += " = " + decode<Value>(bytes).to_json();
    }
    if (std::find(parts.begin(), parts.end(), part) == parts.end())
      parts.push_back(std::move(part));
  }

  template <class Number>
  static Number apply(Kind kind, Number left, Number right) {
    if (kind == Kind::divide && right == 0) throw Error("divides by zero");
    return kind == Kind::add        ? left + right
           : kind == Kind::subtract ? left - right
           : kind == Kind::multiply ? left * right
                                    : left / right;
  }

  static bool compare(Kind kind, const Operand& left, const Operand& right) {
    std::partial_ordering order = left.whole <=> right.whole;
    if (left.kind == Operand::Kind::other && right.kind == Operand::Kind::other) {
      order =
          canonical_form(decode<Value>(left.bytes)) <=> canonical_form(decode<Value>(right.bytes));
    } else if (left.kind >= Operand::Kind::text || right.kind >= Operand::Kind::text) {
      order =
          left.kind == right.kind ? left.bytes <=> right.bytes : std::partial_ordering::unordered;
    } else if (left.kind == Operand::Kind::real || right.kind == Operand::Kind::real) {
      order = left.as_real() <=> right.as_real();
    }
    return kind == Kind::less            ? std::is_lt(order)
           : kind == Kind::less_equal    ? std::is_lteq(order)
           : kind == Kind::greater       ? std::is_gt(order)
           : kind == Kind::greater_equal ? std::is_gteq(order)
                                         : std::is_eq(order) == (kind == Kind::equal);
  }

  const Guard& guard_;
  std::string_view payload_;
  std::span<const std::string> cells_;
};

}  // namespace troupe::protocols
