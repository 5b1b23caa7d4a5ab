#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "syntax/limits.hpp"
#include "syntax/parser.hpp"

namespace troupe::protocols {
namespace {

bool starts_with_digit(std::string_view word) {
  return !word.empty() && word[0] >= '0' && word[0] <= '9';
}

void count_term(std::size_t& terms, Position position) {
  if (++terms <= kExpressionSize) return;
  throw LimitFault(position,
                   fmt::format("this expression passes the limit of {} terms", kExpressionSize));
}

void count_terms(std::size_t& terms, const Expression& expression) {
  if (!expression.right) count_term(terms, expression.position);
  if (expression.left) count_terms(terms, *expression.left);
  if (expression.right) count_terms(terms, *expression.right);
}

class ExpressionParser {
 public:
  ExpressionParser(Cursor& cursor, bool is_refinement)
      : cursor_(cursor), is_refinement_(is_refinement) {}

  ExpressionPtr binary(int least) {
    ExpressionPtr left = unary();
    for (Kind kind = next_operator(); precedence(kind) >= least; kind = next_operator()) {
      const Position position = cursor_.take().position;
      if (kind == Kind::not_equal && cursor_.previous().text == "<") cursor_.take();
      left = make_operation(kind, position, left, binary(precedence(kind) + 1));
    }
    return left;
  }

 private:
  using Kind = Expression::Kind;

  // For nuscr `&&` binds as `||` does, and the comparisons all alike.
  [[nodiscard]] int precedence(Kind kind) const {
    if (is_refinement_ && kind == Kind::logical_and) return precedence_of(Kind::logical_or);
    if (is_refinement_ && (kind == Kind::equal || kind == Kind::not_equal))
      return precedence_of(Kind::less);
    return precedence_of(kind);
  }

  [[nodiscard]] Kind next_operator() const {
    if (is_refinement_ && cursor_.at("=")) return Kind::equal;
    if (is_refinement_ && cursor_.at("<") && cursor_.at(">", 1)) return Kind::not_equal;
    for (const std::string_view half : {"=", "&", "|"}) {
      if (cursor_.at(half)) cursor_.fail(fmt::format("'{0}{0}'", half));
    }
    for (auto at = static_cast<int>(Kind::multiply); at <= static_cast<int>(Kind::logical_or);
         ++at) {
      if (cursor_.at(symbol_of(static_cast<Kind>(at)))) return static_cast<Kind>(at);
    }
    return Kind::integer;
  }

  ExpressionPtr unary() {
    const Cursor::Level level(cursor_);
    const Position position = cursor_.position();
    count_term(size_, position);
    if (cursor_.accept("-")) return make_operation(Kind::negate, position, unary());
    if (cursor_.accept("!")) return make_operation(Kind::logical_not, position, unary());
    if (is_refinement_ && cursor_.accept("not"))
      return make_operation(Kind::logical_not, position, binary(1));
    if (cursor_.at("(")) return parenthesised();
    if ((cursor_.at("size") || (is_refinement_ && cursor_.at("len"))) && cursor_.at("(", 1)) {
      cursor_.take();
      return make_operation(Kind::size, position, parenthesised());
    }
    if (cursor_.peek().kind == Token::Kind::string) {
      return make_leaf(Kind::string, position, 0, cursor_.string("a string"));
    }
    if (starts_with_digit(cursor_.peek().text)) return number();
    return make_leaf(Kind::name, position, 0, cursor_.name("a value").text);
  }

  ExpressionPtr parenthesised() {
    cursor_.expect("(");
    ExpressionPtr inner = binary(1);
    cursor_.expect(")");
    return inner;
  }

  // A real is several tokens, since a label may be all digits and a range has dots.
  ExpressionPtr number() {
    Expression result;
    result.position = cursor_.position();
    std::string& text = result.text = cursor_.take().text;
    const auto join_after = [&](std::string_view symbol) {
      if (!cursor_.at(symbol) || !starts_with_digit(cursor_.peek(1).text)) return;
      text += cursor_.take().text;
      text += cursor_.take().text;
    };
    join_after(".");
    if (text.back() == 'e' || text.back() == 'E') join_after(cursor_.at("+") ? "+" : "-");
    if (text.find_first_of(".eE") != std::string::npos) result.kind = Kind::real;
    const char* end = text.data() + text.size();
    const auto [stop, fault] = result.kind == Kind::real
                                   ? std::from_chars(text.data(), end, result.real)
                                   : std::from_chars(text.data(), end, result.number);
    if (stop != end) throw Fault(result.position, fmt::format("'{}' is not a number", text));
    if (fault != std::errc()) throw Fault(result.position, "this number does not fit in 64 bits");
    return std::make_shared<Expression>(std::move(result));
  }

  Cursor& cursor_;
  bool is_refinement_;
  std::size_t size_ = 0;
};

}  // namespace

ExpressionPtr parse_expression(Cursor& cursor) { return ExpressionParser(cursor, false).binary(1); }
ExpressionPtr parse_refinement(Cursor& cursor) { return ExpressionParser(cursor, true).binary(1); }

ExpressionPtr conjunction(const std::vector<ExpressionPtr>& parts) {
  ExpressionPtr whole;
  std::size_t terms = 0;
  for (const ExpressionPtr& part : parts) {
    count_terms(terms, *part);
    whole =
        whole ? make_operation(Expression::Kind::logical_and, part->position, whole, part) : part;
  }
  return whole;
}

}  // namespace troupe::protocols
