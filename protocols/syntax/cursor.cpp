#include "syntax/cursor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <troupe/detail/text.hpp>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

// scribble-java's keywords, less `data`, `type` and `sig`.
bool is_reserved(std::string_view word) {
  static constexpr std::array<std::string_view, 19> kReserved = {
      "and",        "as",       "at",       "aux",  "choice", "connect", "continue",
      "disconnect", "do",       "explicit", "from", "global", "import",  "module",
      "or",         "protocol", "rec",      "role", "to"};
  return std::binary_search(kReserved.begin(), kReserved.end(), word);
}

}  // namespace

Cursor::Level::Level(Cursor& cursor) : cursor_(cursor) {
  if (cursor.depth_ >= kNesting) {
    throw LimitFault(cursor.position(),
                     fmt::format("this nests deeper than the limit of {} levels", kNesting));
  }
  ++cursor.depth_;
}

const Token& Cursor::peek(std::size_t ahead) const {
  return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

bool Cursor::at_name(std::size_t ahead) const {
  const Token& token = peek(ahead);
  return token.kind == Token::Kind::name ||
         (token.kind == Token::Kind::word && !is_reserved(token.text));
}

const Token& Cursor::take() { return at_end() ? peek() : tokens_[next_++]; }

bool Cursor::accept(std::string_view text) {
  if (!at(text)) return false;
  take();
  return true;
}

void Cursor::expect(std::string_view text) {
  if (!accept(text)) fail(fmt::format("'{}'", text));
}

void Cursor::expect_semicolon() {
  if (accept(";")) return;
  Position end = previous().position;
  const bool line_goes_on = position().line == end.line && !at("}") && !at_end();
  if (line_goes_on && !(at_name() && (at("(", 1) || at("from", 1)))) fail("';'");
  end.column += static_cast<std::uint32_t>(previous().text.size());
  diagnostics_.error(end, "a ';' is missing here");
}

ast::Name Cursor::name(std::string_view what) {
  if (!at_name()) fail(what);
  const Token& token = take();
  return {std::string(token.text), token.position};
}

ast::Name Cursor::qualified_name(std::string_view what) {
  ast::Name result = name(what);
  while (accept(".")) result.text += "." + name("a name after '.'").text;
  return result;
}

std::string Cursor::string(std::string_view what) {
  if (peek().kind != Token::Kind::string) fail(what);
  return unquote(take().text);
}

std::uint32_t Cursor::number(std::string_view what) {
  const std::string_view digits = peek().text;
  std::uint32_t value = 0;
  const auto [end, fault] = std::from_chars(digits.begin(), digits.end(), value);
  if (fault != std::errc() || end != digits.end()) fail(what);
  take();
  return value;
}

void Cursor::fail(std::string_view what) const {
  constexpr std::size_t kLongestShown = 40;
  const bool keyword = peek().kind == Token::Kind::word && !at_name();
  const std::string found = at_end() ? "the end of the file"
                                     : fmt::format("{}'{}'", keyword ? "the keyword " : "",
                                                   peek().text.substr(0, kLongestShown));
  throw Fault(position(), fmt::format("expected {}, found {}", what, found));
}

void Cursor::check_length(std::size_t length) const {
  if (length < kListLength) return;
  throw LimitFault(position(),
                   fmt::format("this list is longer than the limit of {} items", kListLength));
}

}  // namespace troupe::protocols
