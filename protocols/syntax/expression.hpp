#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "syntax/diagnostics.hpp"

namespace troupe::protocols {

struct Expression;
using ExpressionPtr = std::shared_ptr<const Expression>;

/// An index or an assertion.
struct Expression {
  enum class Kind : std::uint8_t {
    integer,
    real,
    boolean,
    string,
    name,      ///< As parsed. Name resolution turns it into a `variable`.
    variable,  ///< `number` is an index variable, or in an assertion one of its inputs.
    negate,
    logical_not,
    size,
    multiply,
    divide,
    remainder,
    add,
    subtract,
    less,
    less_equal,
    greater,
    greater_equal,
    equal,
    not_equal,
    logical_and,
    logical_or,
  };
  Kind kind = Kind::integer;
  Position position;
  std::int64_t number = 0;
  double real = 0;
  std::string text;  ///< A name, a string's value, or a real as written.
  ExpressionPtr left, right;
};

ExpressionPtr make_leaf(Expression::Kind kind, Position position, std::int64_t number,
                        std::string text = {});
ExpressionPtr make_operation(Expression::Kind kind, Position position, ExpressionPtr left,
                             ExpressionPtr right = nullptr);

/// An operator's symbol, and how tightly a binary one binds (0 for all else).
std::string_view symbol_of(Expression::Kind kind);
int precedence_of(Expression::Kind kind);

using VariableNamer = std::function<std::string(const Expression&)>;
/// The canonical text. Without a namer, variables have the names that they were written with.
std::string to_text(const Expression& expression, const VariableNamer& namer = {});

/// Equal for two resolved indices that are written alike over the same variables.
std::string index_key(const Expression& expression);

/// A resolved index. Throws Fault on overflow and division by zero.
std::int64_t evaluate_index(const Expression& expression, std::span<const std::int64_t> variables);

}  // namespace troupe::protocols
