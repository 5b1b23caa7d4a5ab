#pragma once

#include <string>
#include <vector>

#include "syntax/ast.hpp"
#include "syntax/lexer.hpp"

namespace troupe::protocols {

/// The parser's place in the tokens. What it expects and does not find throws Fault.
class Cursor {
 public:
  /// One level of nesting, for as long as it lives.
  class Level {
   public:
    explicit Level(Cursor& cursor);
    Level(const Level&) = delete;
    Level& operator=(const Level&) = delete;
    ~Level() { --cursor_.depth_; }

   private:
    Cursor& cursor_;
  };

  Cursor(std::vector<Token> tokens, bool is_nuscr, Diagnostics& diagnostics)
      : tokens_(std::move(tokens)), is_nuscr_(is_nuscr), diagnostics_(diagnostics) {}

  [[nodiscard]] bool is_nuscr() const { return is_nuscr_; }
  void rewind() { next_ = 0; }
  [[nodiscard]] Diagnostics& diagnostics() const { return diagnostics_; }
  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const;
  [[nodiscard]] const Token& previous() const { return tokens_[next_ == 0 ? 0 : next_ - 1]; }
  [[nodiscard]] Position position() const { return peek().position; }
  [[nodiscard]] bool at_end() const { return peek().kind == Token::Kind::end; }
  [[nodiscard]] bool at(std::string_view text, std::size_t ahead = 0) const {
    return peek(ahead).text == text && peek(ahead).kind != Token::Kind::name;
  }
  /// At a word that is not reserved.
  [[nodiscard]] bool at_name(std::size_t ahead = 0) const;

  const Token& take();
  bool accept(std::string_view text);
  void expect(std::string_view text);
  /// Reports a missing `;` where it belongs, and goes on.
  void expect_semicolon();
  /// `what` completes "expected ...".
  ast::Name name(std::string_view what);
  ast::Name qualified_name(std::string_view what);
  std::string string(std::string_view what);
  std::uint32_t number(std::string_view what);
  [[noreturn]] void fail(std::string_view what) const;

  /// Items between commas.
  template <class Read>
  auto list(Read read) {
    std::vector<decltype(read())> items;
    do {
      check_length(items.size());
      items.push_back(read());
    } while (accept(","));
    return items;
  }

  /// The same between brackets, where there may be none.
  template <class Read>
  auto list(std::string_view open, std::string_view close, Read read) {
    expect(open);
    auto items = at(close) ? std::vector<decltype(read())>() : list(read);
    expect(close);
    return items;
  }

 private:
  void check_length(std::size_t length) const;

  std::vector<Token> tokens_;
  bool is_nuscr_;
  Diagnostics& diagnostics_;
  std::size_t next_ = 0, depth_ = 0;
};

}  // namespace troupe::protocols
