#include "syntax/expression.hpp"

#include <array>

#include "syntax/lexer.hpp"

namespace troupe::protocols {
namespace {

struct OperatorInfo {
  std::string_view symbol;
  int precedence;
};

OperatorInfo operator_info(Expression::Kind kind) {
  // From Kind::negate on.
  static constexpr std::array<OperatorInfo, 16> kOperators = {{{"-", 0},
                                                               {"!", 0},
                                                               {"size", 0},
                                                               {"*", 6},
                                                               {"/", 6},
                                                               {"%", 6},
                                                               {"+", 5},
                                                               {"-", 5},
                                                               {"<", 4},
                                                               {"<=", 4},
                                                               {">", 4},
                                                               {">=", 4},
                                                               {"==", 3},
                                                               {"!=", 3},
                                                               {"&&", 2},
                                                               {"||", 1}}};
  const int offset = static_cast<int>(kind) - static_cast<int>(Expression::Kind::negate);
  return offset < 0 ? OperatorInfo{"", 0} : kOperators.at(static_cast<std::size_t>(offset));
}

std::string operand_text(const Expression& operand, int least, const VariableNamer& namer) {
  const int precedence = precedence_of(operand.kind);
  const std::string text = to_text(operand, namer);
  return precedence != 0 && precedence < least ? "(" + text + ")" : text;
}

}  // namespace

ExpressionPtr make_leaf(Expression::Kind kind, Position position, std::int64_t number,
                        std::string text) {
  return std::make_shared<Expression>(
      Expression{kind, position, number, 0, std::move(text), nullptr, nullptr});
}

ExpressionPtr make_operation(Expression::Kind kind, Position position, ExpressionPtr left,
                             ExpressionPtr right) {
  return std::make_shared<Expression>(
      Expression{kind, position, 0, 0, {}, std::move(left), std::move(right)});
}

std::string_view symbol_of(Expression::Kind kind) { return operator_info(kind).symbol; }
int precedence_of(Expression::Kind kind) { return operator_info(kind).precedence; }

std::string to_text(const Expression& expression, const VariableNamer& namer) {
  using enum Expression::Kind;
  constexpr int kTightest = 7;
  const std::string symbol(symbol_of(expression.kind));
  switch (expression.kind) {
    case integer:
      return std::to_string(expression.number);
    case boolean:
      return expression.number != 0 ? "true" : "false";
    case string:
      return quote(expression.text);
    case real:
    case name:
      return expression.text;
    case variable:
      return namer ? namer(expression) : expression.text;
    case negate:
    case logical_not:
      return symbol + operand_text(*expression.left, kTightest, namer);
    case size:
      return "size(" + to_text(*expression.left, namer) + ")";
    default:
      const int precedence = precedence_of(expression.kind);
      const std::string left = operand_text(*expression.left, precedence, namer);
      return left + " " + symbol + " " + operand_text(*expression.right, precedence + 1, namer);
  }
}

std::string index_key(const Expression& expression) {
  return to_text(expression,
                 [](const Expression& variable) { return "#" + std::to_string(variable.number); });
}

std::int64_t evaluate_index(const Expression& expression, std::span<const std::int64_t> variables) {
  using enum Expression::Kind;
  if (expression.kind == integer) return expression.number;
  if (expression.kind == variable) return variables[static_cast<std::size_t>(expression.number)];
  const std::int64_t left = evaluate_index(*expression.left, variables);
  const std::int64_t right = expression.right ? evaluate_index(*expression.right, variables) : 0;
  std::int64_t result = 0;
  if (expression.kind == divide || expression.kind == remainder) {
    if (right == 0) throw Fault(expression.position, "this index divides by zero");
    result = expression.kind == divide ? left / right : left % right;
  } else if (expression.kind == multiply) {
    if (__builtin_mul_overflow(left, right, &result)) result = INT64_MAX;
  } else if (expression.kind == add      ? __builtin_add_overflow(left, right, &result)
             : expression.kind == negate ? __builtin_sub_overflow(0, left, &result)
                                         : __builtin_sub_overflow(left, right, &result)) {
    result = INT64_MAX;
  }
  if (result == INT64_MAX || result == INT64_MIN) {
    throw Fault(expression.position, "this index overflows");
  }
  return result;
}

}  // namespace troupe::protocols
