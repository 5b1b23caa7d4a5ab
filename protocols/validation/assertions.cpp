#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "validation/types.hpp"

namespace troupe::protocols {
namespace {

Type simple_type(Type::Kind kind, const char* name) { return {kind, name, {}, {}, {}, {}}; }

// A generic parameter that nothing has bound could be any type.
bool is_open(const Type& type) { return type.kind == Type::Kind::declared && type.schema.empty(); }
bool is_whole(const Type& type) {
  return type.kind == Type::Kind::integer || type.kind == Type::Kind::natural || is_open(type);
}
bool is_number(const Type& type) { return is_whole(type) || type.kind == Type::Kind::real; }
bool is_truth(const Type& type) { return type.kind == Type::Kind::boolean || is_open(type); }
bool is_text(const Type& type) { return type.kind == Type::Kind::string || is_open(type); }
bool has_size(const Type& type) {
  return is_text(type) || type.kind == Type::Kind::bytes || type.kind == Type::Kind::list ||
         type.kind == Type::Kind::map;
}

class AssertionTyper {
 public:
  AssertionTyper(const Scope& scope, const std::vector<FieldId>& own) : scope_(scope), own_(own) {}

  Assertion run(const ExpressionPtr& written) {
    const Typed whole = typed(written);
    if (!is_truth(whole.type)) {
      throw Fault(
          written->position,
          fmt::format("an assertion is true or false, but this is of type {}", whole.type.name));
    }
    return {whole.expression, std::move(inputs_), to_text(*written)};
  }

 private:
  using Kind = Expression::Kind;
  struct Typed {
    ExpressionPtr expression;
    Type type;
  };

  Typed typed(const ExpressionPtr& written) {
    if (written->kind == Kind::integer) return {written, integer_};
    if (written->kind == Kind::real) return {written, real_};
    if (written->kind == Kind::string) return {written, simple_type(Type::Kind::string, "str")};
    if (written->kind == Kind::name) return named(*written);
    const Typed left = typed(written->left);
    const Typed right = written->right ? typed(written->right) : Typed{nullptr, left.type};
    const Type* type = result_of(written->kind, left.type, right.type);
    if (type == nullptr) {
      throw Fault(written->position,
                  fmt::format("'{}' does not apply to {}{}", symbol_of(written->kind),
                              left.type.name, written->right ? " and " + right.type.name : ""));
    }
    return {make_operation(written->kind, written->position, left.expression, right.expression),
            *type};
  }

  [[nodiscard]] const Type* result_of(Kind kind, const Type& left, const Type& right) const {
    const bool numbers = is_number(left) && is_number(right);
    const bool wholes = is_whole(left) && is_whole(right);
    switch (kind) {
      case Kind::size:
        return has_size(left) ? &integer_ : nullptr;
      case Kind::remainder:
        return wholes ? &integer_ : nullptr;
      case Kind::logical_not:
      case Kind::logical_and:
      case Kind::logical_or:
        return is_truth(left) && is_truth(right) ? &boolean_ : nullptr;
      case Kind::equal:
      case Kind::not_equal:
        return numbers || is_open(left) || is_open(right) || type_key(left) == type_key(right)
                   ? &boolean_
                   : nullptr;
      case Kind::less:
      case Kind::less_equal:
      case Kind::greater:
      case Kind::greater_equal:
        return numbers || (is_text(left) && is_text(right)) ? &boolean_ : nullptr;
      default:
        return wholes ? &integer_ : numbers ? &real_ : nullptr;
    }
  }

  Typed named(const Expression& name) {
    Assertion::Input input;
    input.position = name.position;
    Type type = integer_;
    const auto field =
        std::find_if(scope_.fields.rbegin(), scope_.fields.rend(),
                     [&](const VisibleField& each) { return each.name == name.text; });
    if (field != scope_.fields.rend()) {
      const auto place = std::find(own_.begin(), own_.end(), field->id);
      if (place != own_.end()) input.place = static_cast<std::uint32_t>(place - own_.begin());
      input.field = field->id;
      type = field->type;
      input.is_real = type.kind == Type::Kind::real;
    } else if (input.index = scope_.find_index(name.text); !input.index) {
      if (name.text != "true" && name.text != "false") refuse(name);
      return {make_leaf(Kind::boolean, name.position, name.text == "true" ? 1 : 0), boolean_};
    }
    inputs_.push_back(std::move(input));
    return {make_leaf(Kind::variable, name.position, std::ssize(inputs_) - 1, name.text), type};
  }

  [[noreturn]] void refuse(const Expression& name) const {
    std::vector<std::string> known = names_in(scope_.indices);
    for (const VisibleField& field : scope_.fields) known.push_back(field.name);
    throw Fault(
        name.position,
        fmt::format("{} names no field of this message, or of one that always comes before it{}",
                    name.text, text::suggestion(name.text, known)));
  }

  const Type integer_ = simple_type(Type::Kind::integer, "int");
  const Type real_ = simple_type(Type::Kind::real, "real");
  const Type boolean_ = simple_type(Type::Kind::boolean, "bool");
  const Scope& scope_;
  const std::vector<FieldId>& own_;
  std::vector<Assertion::Input> inputs_;
};

}  // namespace

Assertion resolve_assertion(const Scope& scope, const ExpressionPtr& written,
                            const std::vector<FieldId>& own) {
  return AssertionTyper(scope, own).run(written);
}

}  // namespace troupe::protocols
