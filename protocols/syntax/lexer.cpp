#include "syntax/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "syntax/foreign.hpp"
#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

bool is_word_character(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}

class Lexer {
 public:
  Lexer(std::string_view text, std::uint32_t file, bool is_nuscr, Diagnostics& diagnostics)
      : rest_(text), position_{file, 1, 1}, is_nuscr_(is_nuscr), diagnostics_(diagnostics) {}

  std::vector<Token> run() {
    while (!rest_.empty() && !diagnostics_.full()) step();
    tokens_.push_back({Token::Kind::end, end_of_last_, {}});
    return std::move(tokens_);
  }

 private:
  void step() {
    const char first = rest_[0];
    if (first == ' ' || (first >= '\t' && first <= '\r')) return skip(1);
    if (is_word_character(first)) return word();
    if (first == '"') return string();
    if (rest_.starts_with("//")) return skip(std::min(rest_.find('\n'), rest_.size()));
    if (rest_.starts_with("/*")) return block_comment();
    if (rest_.starts_with("(*")) return nuscr_comment();
    if (rest_.starts_with("@'")) throw quoted_assertion_fault(position_);
    // Its closing quote would be read as a prime.
    if (first == '\'') throw Fault(position_, "text stands in double quotes, as in \"tea\"");
    for (const std::string_view pair : {"..", "<=", ">=", "==", "!=", "&&", "||"}) {
      if (rest_.starts_with(pair)) return emit(Token::Kind::symbol, 2);
    }
    if (std::string_view("(){}[]<>,;:.@+-*/%!=&|").find(first) != std::string_view::npos) {
      return emit(Token::Kind::symbol, 1);
    }
    const std::size_t length = std::max<std::size_t>(text::utf8_length(rest_), 1);
    diagnostics_.error(position_, fmt::format("'{}' cannot stand outside a comment or a string",
                                              rest_.substr(0, length)));
    skip(length);
  }

  void word() {
    const auto goes_on = [](char next) { return is_word_character(next) || next == '\''; };
    const auto length = static_cast<std::size_t>(
        std::find_if_not(rest_.begin(), rest_.end(), goes_on) - rest_.begin());
    if (length > kIdentifierBytes) {
      throw Fault(position_, fmt::format("this name is longer than the limit of {} characters",
                                         kIdentifierBytes));
    }
    emit(Token::Kind::word, length);
  }

  void string() {
    std::size_t at = 1;
    while (at < rest_.size() && rest_[at] != '"' && rest_[at] != '\n') {
      const std::string_view pair = rest_.substr(at, 2);
      at += pair == "\\\"" || pair == "\\\\" ? 2 : 1;
    }
    if (rest_.substr(at, 1) != "\"") throw Fault(position_, "this string is never closed");
    emit(Token::Kind::string, at + 1);
  }

  void block_comment() {
    const std::size_t end = rest_.find("*/", 2);
    if (end == std::string_view::npos) throw Fault(position_, "this comment is never closed");
    skip(end + 2);
  }

  // These nest. `(*)` runs to the line's end, and inside a comment it neither opens nor closes one.
  void nuscr_comment() {
    const bool is_pragma = rest_.starts_with("(*#");
    if (!is_nuscr_) {
      throw is_pragma ? nuscr_fault(position_, "a (*# #*) pragma", "leave it out")
                      : nuscr_fault(position_, "a (* *) comment", "write /* */ or //");
    }
    if (rest_.starts_with("(*)")) return skip(std::min(rest_.find('\n'), rest_.size()));
    std::size_t end = 2;
    for (std::size_t depth = 1; depth > 0;) {
      if (end >= rest_.size()) throw Fault(position_, "this comment is never closed");
      const std::string_view next = rest_.substr(end, 3);
      if (next == "(*)") {
        end += next.size();
      } else if (next.starts_with("(*") || next.starts_with("*)")) {
        depth = next[0] == '(' ? depth + 1 : depth - 1;
        end += 2;
      } else {
        ++end;
      }
    }
    if (is_pragma && rest_.substr(0, end).find("CrashBranch") != std::string_view::npos)
      diagnostics_.warning(position_, "this pragma is ignored, so 'crash' is an ordinary message");
    skip(end);
  }

  void emit(Token::Kind kind, std::size_t length) {
    if (tokens_.size() >= kFileTokens) {
      throw Fault(position_, fmt::format("the file passes the limit of {} tokens", kFileTokens));
    }
    tokens_.push_back({kind, position_, rest_.substr(0, length)});
    skip(length);
    end_of_last_ = position_;
  }

  void skip(std::size_t length) {
    for (const char byte : rest_.substr(0, length)) {
      if (byte == '\n') {
        ++position_.line;
        position_.column = 1;
      } else if (static_cast<unsigned char>(byte) >> 6U != 2) {
        ++position_.column;
      }
    }
    rest_.remove_prefix(length);
  }

  std::string_view rest_;
  Position position_;
  Position end_of_last_ = position_;
  bool is_nuscr_;
  Diagnostics& diagnostics_;
  std::vector<Token> tokens_;
};

}  // namespace

std::vector<Token> tokenise(std::string_view text, std::uint32_t file, bool is_nuscr,
                            Diagnostics& diagnostics) {
  return Lexer(text, file, is_nuscr, diagnostics).run();
}

std::string unquote(std::string_view token) {
  std::string value;
  for (std::size_t at = 1; at + 1 < token.size(); ++at) {
    if (token[at] == '\\' && (token[at + 1] == '"' || token[at + 1] == '\\')) ++at;
    value += token[at];
  }
  return value;
}

std::string quote(std::string_view value) {
  std::string token = "\"";
  for (const char next : value) {
    if (next == '"' || next == '\\') token += '\\';
    token += next == '\n' ? ' ' : next;
  }
  return token + '"';
}

}  // namespace troupe::protocols
