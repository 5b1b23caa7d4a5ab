#include "syntax/nuscr.hpp"

#include <algorithm>
#include <array>

#include "syntax/foreign.hpp"

namespace troupe::protocols {
namespace {

constexpr std::string_view kDialectLine = "// dialect: nuscr";

bool is_projected(const std::vector<Token>& tokens) {
  const auto starts_header = [](const Token& left, const Token& right) {
    return left.text == "local" && right.text == "protocol";
  };
  return std::adjacent_find(tokens.begin(), tokens.end(), starts_header) != tokens.end();
}

void refuse_primes(const std::vector<Token>& tokens) {
  for (const Token& token : tokens) {
    if (token.kind == Token::Kind::word && token.text.find('\'') != std::string_view::npos)
      throw nuscr_fault(token.position, "a prime in a name", "use a digit or _ in its place");
  }
}

// A keyword is followed by a name or a block, and follows none of the words that a name must.
bool stands_as_name(std::string_view before, const Token& next) {
  static constexpr std::array<std::string_view, 7> kBeforeNames = {
      "at", "continue", "from", "protocol", "rec", "role", "to"};
  return (next.kind == Token::Kind::symbol && next.text != "{") || next.text == "from" ||
         std::ranges::count(kBeforeNames, before) != 0;
}

// nuscr lacks these keywords, so they may be names there.
void free_keywords(std::vector<Token>& tokens) {
  static constexpr std::array<std::string_view, 7> kKeywords = {
      "and", "as", "connect", "disconnect", "explicit", "import", "module"};
  for (std::size_t at = 0; at + 1 < tokens.size(); ++at) {
    if (std::ranges::count(kKeywords, tokens[at].text) != 0 &&
        stands_as_name(at == 0 ? "" : tokens[at - 1].text, tokens[at + 1])) {
      tokens[at].kind = Token::Kind::name;
    }
  }
}

bool has_refinement(const ast::Block& block) {
  for (const ast::Statement& statement : block.statements) {
    for (const ast::Payload& payload : statement.message.payload) {
      if (payload.refinement) return true;
    }
    if (std::any_of(statement.blocks.begin(), statement.blocks.end(), has_refinement)) return true;
  }
  return false;
}

}  // namespace

bool is_nuscr(const ProtocolSource& source) {
  if (source.path.ends_with(".nuscr")) return true;
  const std::string& text = source.text;
  for (std::size_t at = text.find(kDialectLine); at != std::string::npos;
       at = text.find(kDialectLine, at + 1)) {
    const std::size_t end = text.find_first_not_of(" \t", at + kDialectLine.size());
    if ((at == 0 || text[at - 1] == '\n') && (end == std::string::npos || text[end] == '\n'))
      return true;
  }
  return false;
}

void mark_as_nuscr(ProtocolSource& source) {
  if (is_nuscr(source)) return;
  if (!source.text.ends_with('\n')) source.text += '\n';
  source.text.append(kDialectLine) += '\n';
}

std::vector<Token> adapt_tokens(std::vector<Token> tokens, bool is_nuscr) {
  if (is_nuscr || is_projected(tokens)) {
    free_keywords(tokens);
  } else {
    refuse_primes(tokens);
  }
  if (!is_nuscr) return tokens;
  std::vector<Token> adapted;
  for (std::size_t at = 0; at + 1 < tokens.size(); ++at) {
    const Token& token = tokens[at];
    const Token& next = tokens[at + 1];
    if (token.text == "@" && next.kind == Token::Kind::string) {
      ++at;
      continue;
    }
    const std::string_view before = adapted.empty() ? "" : adapted.back().text;
    if (token.text == "protocol" && before != "global" && before != "local" && before != "nested")
      adapted.push_back({Token::Kind::word, token.position, "global"});
    adapted.push_back(token);
    if (token.text == "global" && next.text != "protocol")
      adapted.push_back({Token::Kind::word, token.position, "protocol"});
  }
  adapted.push_back(tokens.back());
  return adapted;
}

void unhide_refined_types(ast::Module& module) {
  const auto refines = [](const ast::ProtocolDeclaration& each) {
    return has_refinement(each.body);
  };
  if (std::none_of(module.protocols.begin(), module.protocols.end(), refines)) return;
  std::erase_if(module.types, [](const ast::TypeDeclaration& type) {
    const std::string& name = type.name.text;
    return !type.is_signature && (name == "int" || name == "bool" || name == "string");
  });
}

}  // namespace troupe::protocols
