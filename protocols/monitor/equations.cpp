// Solves the equalities of an assertion, for stand-ins.

#include <map>
#include <utility>

#include "monitor/evaluator.hpp"

namespace troupe::protocols {
namespace {

class EquationSolver {
 public:
  EquationSolver(const Guard& guard, std::string_view payload, std::span<const std::string> cells,
                 std::uint64_t pick)
      : guard_(guard), evaluator_(guard, payload, cells), pick_(pick) {
    for (const Guard::Repeat& repeat : guard.repeats)
      values.emplace(repeat.place, cells[repeat.cell]);
  }

  void make_true(const Expression& claim) {
    if (claim.kind == Kind::logical_and) {
      make_true(*claim.left);
      make_true(*claim.right);
    } else if (claim.kind == Kind::logical_or) {
      make_true(flip() ? *claim.left : *claim.right);
    } else if (claim.kind == Kind::equal) {
      const bool left_first = flip();
      const Expression& one = left_first ? *claim.left : *claim.right;
      const Expression& other = left_first ? *claim.right : *claim.left;
      if (!equate(one, other)) equate(other, one);
    }
  }

  std::map<std::uint32_t, std::string> values;

 private:
  using Kind = Expression::Kind;

  bool flip() { return (std::exchange(pick_, pick_ >> 1U) & 1U) != 0; }

  [[nodiscard]] const Assertion::Input& input_of(const Expression& variable) const {
    return guard_.assertion->inputs[static_cast<std::size_t>(variable.number)];
  }

  [[nodiscard]] bool has_unknown(const Expression* term) const {
    if (term == nullptr || term->kind == Kind::size) return false;
    if (term->kind != Kind::variable)
      return has_unknown(term->left.get()) || has_unknown(term->right.get());
    return input_of(*term).place != kNone && !values.contains(input_of(*term).place);
  }

  bool equate(const Expression& unknown, const Expression& known) {
    if (!has_unknown(&unknown)) return false;
    try {
      // Copying keeps the value's type, which an operand has forgotten.
      if (unknown.kind == Kind::variable && known.kind == Kind::variable &&
          !input_of(known).index) {
        const auto at = static_cast<std::size_t>(known.number);
        return values.emplace(input_of(unknown).place, evaluator_.encoded(at)).second;
      }
      const bool is_truth = known.kind == Kind::boolean || known.kind == Kind::logical_not ||
                            known.kind >= Kind::less;
      if (!is_truth) return isolate(unknown, evaluator_.value(known));
      return unknown.kind == Kind::variable &&
             values.emplace(input_of(unknown).place, encode(evaluator_.holds(known))).second;
    } catch (const Error&) {
      return false;
    }
  }

  // Undoes one operation after another, until a field stands alone.
  bool isolate(const Expression& term, const Operand& goal) {
    if (term.kind == Kind::variable)
      return values.emplace(input_of(term).place, bytes_of(goal)).second;
    if (term.kind == Kind::negate)
      return isolate(*term.left, Evaluator::arithmetic(Kind::subtract, Operand::of(0), goal));
    if (term.kind < Kind::multiply || term.kind > Kind::subtract) return false;
    const bool is_left = has_unknown(term.left.get());
    const Expression& inner = is_left ? *term.left : *term.right;
    const Operand other = evaluator_.value(is_left ? *term.right : *term.left);
    const auto undo = [&](Kind inverse) { return Evaluator::arithmetic(inverse, goal, other); };
    if (term.kind == Kind::add) return isolate(inner, undo(Kind::subtract));
    if (term.kind == Kind::multiply) return isolate(inner, undo(Kind::divide));
    if (term.kind == Kind::remainder) return is_left && isolate(inner, goal);
    if (!is_left) return isolate(inner, Evaluator::arithmetic(term.kind, other, goal));
    return isolate(inner, undo(term.kind == Kind::subtract ? Kind::add : Kind::multiply));
  }

  static std::string bytes_of(const Operand& operand) {
    if (operand.kind == Operand::Kind::real) return encode(operand.real);
    if (operand.kind == Operand::Kind::text) return encode(std::string(operand.bytes));
    return operand.whole < 0 ? encode(static_cast<std::int64_t>(operand.whole))
                             : encode(static_cast<std::uint64_t>(operand.whole));
  }

  const Guard& guard_;
  const Evaluator evaluator_;
  std::uint64_t pick_;
};

}  // namespace

std::vector<std::pair<std::uint32_t, std::string>> values_implied_by(
    const Guard& guard, std::string_view payload, std::span<const std::string> cells,
    std::uint64_t pick) {
  EquationSolver solver(guard, payload, cells, pick);
  if (guard.assertion != nullptr) solver.make_true(*guard.assertion->expression);
  std::erase_if(solver.values, [](const auto& value) { return value.second.empty(); });
  return {solver.values.begin(), solver.values.end()};
}

}  // namespace troupe::protocols
