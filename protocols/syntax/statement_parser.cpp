#include <fmt/core.h>

#include <troupe/detail/text.hpp>
#include <utility>

#include "syntax/parser.hpp"

namespace troupe::protocols {
namespace {

ast::Index parse_index(Cursor& cursor) {
  ast::Index index;
  if (!cursor.accept("[")) return index;
  if (cursor.at(":", 1)) {
    index.variable = cursor.name("an index variable");
    cursor.take();
  }
  index.low = parse_expression(cursor);
  if (cursor.at("..") || !index.variable.text.empty()) {
    cursor.expect("..");
    index.high = parse_expression(cursor);
  }
  cursor.expect("]");
  return index;
}

ast::TypeName parse_type(Cursor& cursor, std::string_view what = "a payload type") {
  const Cursor::Level level(cursor);
  ast::TypeName type{cursor.qualified_name(what), {}, {}};
  if (cursor.at("<")) type.arguments = cursor.list("<", ">", [&] { return parse_type(cursor); });
  if (cursor.accept("@")) type.delegated_role = cursor.name("a role");
  return type;
}

ast::Payload parse_payload(Cursor& cursor) {
  ast::Payload payload;
  if (cursor.at(":", 1)) {
    payload.name = cursor.name("a field's name");
    cursor.take();
  }
  payload.type = parse_type(cursor);
  if (cursor.is_nuscr() && !payload.name.text.empty() && cursor.accept("{")) {
    payload.refinement = parse_refinement(cursor);
    cursor.expect("}");
  }
  return payload;
}

class BodyParser {
 public:
  BodyParser(Cursor& cursor, const ast::Projection* projection)
      : cursor_(cursor), projection_(projection) {}

  ast::Block block() {
    const Cursor::Level level(cursor_);
    ast::Block result{cursor_.position(), {}, {}};
    cursor_.expect("{");
    while (!cursor_.at("}")) {
      if (at_protocol_end()) {
        report_unclosed(result.position);
        return result;
      }
      try {
        result.statements.push_back(statement());
      } catch (const LimitFault&) {
        throw;
      } catch (const Fault& fault) {
        cursor_.diagnostics().error(fault);
        recover();
      }
    }
    last_opened_ = result.position;
    cursor_.take();
    return result;
  }

 private:
  using Kind = ast::Statement::Kind;

  [[nodiscard]] bool at_protocol_end() const {
    return cursor_.at_end() || cursor_.diagnostics().full() || cursor_.at("protocol", 1) ||
           (cursor_.at("global", 1) && (cursor_.at("aux") || cursor_.at("explicit")));
  }

  void report_unclosed(Position opened) {
    if (std::exchange(unclosed_, true)) return;
    cursor_.diagnostics().error(
        opened, fmt::format("this '{{' is never closed: a '}}' is missing by line {}",
                            cursor_.previous().position.line));
  }

  // Skips the rest of a statement. Blocks in it are still read, for the errors that they hold.
  void recover() {
    while (!at_protocol_end() && !cursor_.at("}") && !cursor_.accept(";")) {
      if (!cursor_.at("{")) {
        cursor_.take();
        continue;
      }
      block();
      if (!cursor_.at("or") && !cursor_.at("and")) return;
    }
  }

  ast::Statement statement() {
    ast::Statement result;
    result.position = cursor_.position();
    refuse_misplaced();
    if (compound(result)) return result;
    simple(result);
    if (projection_ != nullptr && cursor_.accept("@")) {
      result.origin = Position{0, cursor_.number("a line number"), 1};
      if (cursor_.accept(":")) result.origin->file = cursor_.number("a file's number");
    }
    if (projection_ != nullptr && result.kind == Kind::introduce) {
      result.blocks.push_back(block());
    } else {
      cursor_.expect_semicolon();
    }
    return result;
  }

  void refuse_misplaced() const {
    const std::string_view word = cursor_.peek().text;
    if ((cursor_.at("or") || cursor_.at("and")) && cursor_.previous().text == "}") {
      throw Fault(cursor_.position(),
                  fmt::format("this '{}' follows no branch of a {}: the '}}' before it closes the "
                              "block opened at line {}, so a brace is stray or missing",
                              word, word == "or" ? "choice" : "par", last_opened_.line));
    }
    const bool has_operand = cursor_.at_name(1) && !cursor_.at("introduces", 1);
    if ((word == "interruptible" && (cursor_.at("{", 1) || has_operand)) ||
        (word == "wrap" && has_operand)) {
      throw Fault(cursor_.position(), fmt::format("'{}' is not supported", word));
    }
    if (cursor_.at("at", 1) || (cursor_.at_name(1) && (cursor_.at("{", 2) || cursor_.at(";", 2)))) {
      const std::string meant = text::closest(word, {"choice", "rec", "continue"});
      if (cursor_.at_name() && !meant.empty()) cursor_.fail(fmt::format("'{}'", meant));
    }
  }

  bool compound(ast::Statement& result) {
    if (cursor_.accept("choice")) {
      result.kind = Kind::choice;
      cursor_.expect("at");
      result.roles.push_back(parse_role(cursor_));
      do result.blocks.push_back(branch());
      while (cursor_.accept("or"));
    } else if (cursor_.accept("rec")) {
      result.kind = Kind::loop;
      result.name = cursor_.name("the loop's name");
      result.blocks.push_back(block());
    } else if (cursor_.at("par") && cursor_.at("{", 1)) {
      result.kind = Kind::parallel;
      cursor_.take();
      do result.blocks.push_back(block());
      while (cursor_.accept("and"));
    } else if ((cursor_.at("par") || (projection_ != nullptr && cursor_.at("for"))) &&
               cursor_.at("[", 1) && !at_introduction()) {
      result.kind = cursor_.take().text == "par" ? Kind::parallel : Kind::each;
      result.range = parse_index(cursor_);
      if (result.range.variable.text.empty()) {
        throw Fault(result.position, "this range needs a variable, as in par[i:1..N]");
      }
      result.blocks.push_back(block());
    }
    return !result.blocks.empty();
  }

  ast::Block branch() {
    std::vector<ast::Pick> picks;
    if (projection_ != nullptr && cursor_.at("(")) {
      picks = cursor_.list("(", ")", [&] {
        ast::Name variable = cursor_.name("an index variable");
        cursor_.expect(":");
        return ast::Pick{std::move(variable), parse_role(cursor_)};
      });
    }
    ast::Block result = block();
    result.picks = std::move(picks);
    return result;
  }

  void simple(ast::Statement& result) {
    if (cursor_.accept("continue")) {
      result.kind = Kind::repeat;
      result.name = cursor_.name("the name of a loop");
    } else if (cursor_.accept("disconnect")) {
      result.kind = Kind::disconnect;
      result.roles.push_back(parse_role(cursor_));
      cursor_.expect("and");
      result.roles.push_back(parse_role(cursor_));
    } else if (at_introduction()) {
      result.kind = Kind::introduce;
      result.roles.push_back(parse_role(cursor_));
      cursor_.expect("introduces");
      result.name = cursor_.name("the name of the new role");
    } else if (cursor_.accept("do") || at_call()) {
      call(result);
    } else {
      message(result);
    }
  }

  // How far ahead the bracket that closes the one at `ahead` ends.
  [[nodiscard]] std::size_t after(std::size_t ahead, std::string_view open,
                                  std::string_view close) const {
    if (!cursor_.at(open, ahead)) return ahead;
    for (int depth = 0;; ++ahead) {
      const Token& token = cursor_.peek(ahead);
      if (token.kind == Token::Kind::end || token.text == ";" || token.text == "{" ||
          token.text == "}")
        return ahead;
      depth += token.text == open ? 1 : token.text == close ? -1 : 0;
      if (depth == 0) return ahead + 1;
    }
  }

  [[nodiscard]] bool at_introduction() const {
    return cursor_.at_name() && cursor_.at("introduces", after(1, "[", "]"));
  }

  // A call without `do` is a message that no `from`, `to` or `connect` follows.
  [[nodiscard]] bool at_call() const {
    if (!cursor_.at_name()) return false;
    std::size_t ahead = 1;
    while (cursor_.at(".", ahead)) ahead += 2;
    if (cursor_.at("<", ahead)) return true;
    if (!cursor_.at("(", ahead) || cursor_.at(")", ahead + 1)) return false;
    const Token& next = cursor_.peek(ahead = after(ahead, "(", ")"));
    if (!cursor_.at(")", ahead - 1)) return false;
    if (next.text == "from" || next.text == "to" || next.text == "connect") return false;
    return next.kind != Token::Kind::word ||
           next.position.line != cursor_.peek(ahead - 1).position.line;
  }

  ast::Message generic_argument() {
    ast::Message argument = parse_message(cursor_);
    for (const ast::Payload& payload : argument.payload) {
      if (!payload.refinement) continue;
      throw Fault(payload.refinement->position,
                  "a refinement cannot be passed in <>; write it where the message is sent");
    }
    return argument;
  }

  void call(ast::Statement& result) {
    result.kind = Kind::call;
    result.name = cursor_.qualified_name("the name of a protocol");
    if (cursor_.at("<")) {
      result.generic_arguments = cursor_.list("<", ">", [&] { return generic_argument(); });
    }
    result.arguments = cursor_.list("(", ")", [&] {
      ast::Argument argument;
      argument.is_new = cursor_.at("new") && cursor_.at_name(1);
      if (argument.is_new) cursor_.take();
      argument.role = parse_role(cursor_);
      if (cursor_.accept("as")) argument.target = cursor_.name("a role of the called protocol");
      return argument;
    });
  }

  void message(ast::Statement& result) {
    if (cursor_.at("connect")) {
      result.message = {{{"", result.position}, {}, {}}, true, {}};
    } else {
      if (!cursor_.at_name() && !cursor_.at("(")) cursor_.fail("a statement");
      result.message = parse_message(cursor_);
    }
    if (cursor_.accept("connect")) result.kind = Kind::connect;
    // A projected file leaves its own role out.
    const bool may_omit = projection_ != nullptr && !projection_->role.text.empty();
    const auto self = [&] { return ast::Role{{projection_->role.text, result.position}, {}}; };
    if (may_omit && cursor_.at("to")) {
      result.roles.push_back(self());
    } else {
      if (result.kind == Kind::message) cursor_.expect("from");
      result.roles.push_back(parse_role(cursor_));
    }
    if (may_omit && !cursor_.at("to")) {
      result.roles.push_back(self());
    } else {
      cursor_.expect("to");
      for (ast::Role& role : cursor_.list([&] { return parse_role(cursor_); })) {
        result.roles.push_back(std::move(role));
      }
    }
    conditions(result);
    add_refinements(result);
  }

  static void add_refinements(ast::Statement& result) {
    std::vector<ExpressionPtr> parts;
    for (const ast::Payload& payload : result.message.payload) {
      if (payload.refinement) parts.push_back(payload.refinement);
    }
    if (parts.empty()) return;
    if (result.assertion) parts.push_back(result.assertion);
    result.assertion = conjunction(parts);
  }

  void conditions(ast::Statement& result) {
    // After a missing `;`, these words may be the next message's label.
    const auto at_word = [&](std::string_view word) {
      return cursor_.at(word) && !cursor_.at("from", after(1, "(", ")"));
    };
    if (at_word("within")) result.timeout_ms = timeout();
    if (at_word("where")) {
      cursor_.take();
      result.assertion = parse_expression(cursor_);
    }
    if (at_word("within")) throw Fault(cursor_.position(), "'within' comes once, before 'where'");
  }

  std::uint32_t timeout() {
    cursor_.take();
    const Position position = cursor_.position();
    if (cursor_.peek().kind != Token::Kind::word) cursor_.fail("a duration such as 2s");
    std::string written(cursor_.take().text);
    if (cursor_.at("ms") || cursor_.at("s") || cursor_.at("min")) written += cursor_.take().text;
    std::int64_t count = 0;
    try {
      count = text::parse_duration(written).count();
    } catch (const Error& error) {
      throw Fault(position, error.what());
    }
    constexpr std::int64_t kLongestMs = std::int64_t{24} * 60 * 60 * 1000;
    if (count == 0 || count > kLongestMs) {
      throw Fault(position, "a timeout must be between 1ms and 1440min");
    }
    return static_cast<std::uint32_t>(count);
  }

  Cursor& cursor_;
  const ast::Projection* projection_;
  Position last_opened_;
  bool unclosed_ = false;
};

}  // namespace

ast::Role parse_role(Cursor& cursor) {
  ast::Name name = cursor.name("a role");
  return {std::move(name), parse_index(cursor)};
}

ast::Message parse_message(Cursor& cursor) {
  ast::Message message;
  message.head.name.position = cursor.position();
  if (cursor.at("(", 1) && cursor.at_name()) {
    message.head.name = cursor.name("a label");
  } else if (!cursor.at("(")) {
    message.head = parse_type(cursor, "a message");
    return message;
  }
  message.is_literal = true;
  message.payload = cursor.list("(", ")", [&] { return parse_payload(cursor); });
  return message;
}

ast::Block parse_body(Cursor& cursor, const ast::Projection* projection) {
  return BodyParser(cursor, projection).block();
}

}  // namespace troupe::protocols
