#include "src/server/key_list.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "src/key_text.hpp"
#include "src/names.hpp"

namespace troupe::bus {
namespace {

const std::vector<std::string>& right_names() {
  static const std::vector<std::string> names = {"declare", "remove", "bind", "publish"};
  return names;
}

}  // namespace

Rights Rights::everything() {
  Rights rights;
  rights.patterns_.fill({"*"});
  return rights;
}

void Rights::grant(std::string_view word) {
  const std::size_t equals = word.find('=');
  const std::string_view name = word.substr(0, equals);
  const auto& names = right_names();
  const auto right = std::find(names.begin(), names.end(), name);
  if (right == names.end() || equals == std::string_view::npos) {
    throw Error(fmt::format(
        "'{}' is not a right{}; write declare=, remove=, bind= or publish= and names, with commas "
        "and no spaces",
        text::printable(word), right == names.end() ? text::suggestion(name, names) : ""));
  }
  for (std::string_view rest = word.substr(equals + 1); !rest.empty();) {
    const std::string_view pattern = rest.substr(0, rest.find(','));
    rest.remove_prefix(std::min(rest.size(), pattern.size() + 1));
    if (pattern.empty()) continue;
    if (pattern.find('*') < pattern.size() - 1) {
      throw Error(fmt::format("'{}' has a * before its end", text::printable(pattern)));
    }
    patterns_.at(right - names.begin()).emplace_back(pattern);
  }
}

bool Rights::has(Right right, std::string_view exchange) const {
  return std::any_of(
      patterns_[right].begin(), patterns_[right].end(), [&](std::string_view pattern) {
        return pattern.ends_with('*') ? exchange.starts_with(pattern.substr(0, pattern.size() - 1))
                                      : exchange == pattern;
      });
}

bool Rights::has_any_on(std::string_view exchange) const {
  return has(kDeclare, exchange) || has(kRemove, exchange) || has(kBind, exchange) ||
         has(kPublish, exchange);
}

std::string Rights::fault(const Request& request) const {
  const auto need = [&](Right right, std::string_view exchange) {
    if (has(right, exchange)) return std::string();
    return cannot(request, fmt::format("this key lacks {}={} in the broker's key list",
                                       right_names()[right], exchange));
  };
  switch (request.verb) {
    case Verb::declare:
      return need(kDeclare, request.exchange);
    case Verb::remove:
      return need(kRemove, request.exchange);
    case Verb::bind:
      return need(kBind, request.exchange);
    case Verb::publish:
      return need(kPublish, request.exchange);
    case Verb::bind_exchange:
    case Verb::unbind_exchange:
      return has(kBind, request.exchange) ? need(kPublish, request.destination)
                                          : need(kBind, request.exchange);
    default:
      return {};
  }
}

KeyList KeyList::parse(std::string_view text, const std::string& path) {
  KeyList list;
  for (const KeyLine& line : key_lines(text, path)) {
    try {
      list.add(line.words);
    } catch (const Error& error) {
      throw Error(fmt::format("{}:{}:1: {}", path, line.number, error.what()));
    }
  }
  if (list.size() == 0) {
    throw Error(fmt::format("{} lists no keys; add the line from each client's .pub file", path));
  }
  return list;
}

KeyList KeyList::read(const std::string& path) {
  return parse(text::read_file(path, kKeyFileBytes), path);
}

void KeyList::add(const std::vector<std::string_view>& words) {
  const std::string name(words[0]);
  if (name == kSecretMark) throw Error("this is a secret key; list the line from the .pub file");
  if (!is_word(name)) throw Error(fmt::format("a line starts with a name of {}", kWordRule));
  if (words.size() < 2 || !is_key(words[1])) {
    throw Error(fmt::format("'{}' needs a public key of 40 characters, as in its .pub file", name));
  }
  Rights rights = words.size() == 2 ? Rights::everything() : Rights();
  for (std::size_t index = 2; index < words.size(); ++index) rights.grant(words[index]);
  if (!rights_.emplace(name, std::move(rights)).second) {
    throw Error(fmt::format("'{}' is listed twice", name));
  }
  if (const auto [entry, is_new] = identities_.emplace(words[1], name); !is_new) {
    throw Error(fmt::format("'{}' has the same key as '{}'", name, entry->second));
  }
}

const std::string* KeyList::identity_of_key(std::string_view public_key) const {
  const auto found = identities_.find(public_key);
  return found == identities_.end() ? nullptr : &found->second;
}

const Rights* KeyList::rights_of(std::string_view identity) const {
  const auto found = rights_.find(identity);
  return found == rights_.end() ? nullptr : &found->second;
}

}  // namespace troupe::bus
