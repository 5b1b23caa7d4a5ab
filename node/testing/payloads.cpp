#include "testing/payloads.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <set>
#include <troupe/codec.hpp>

namespace troupe::detail {
namespace {

using TypeKind = protocols::Type::Kind;

constexpr std::size_t kValuesRemembered = 4;
constexpr std::int64_t kLongestGuess = 100'000;
constexpr std::size_t kSmallNumbers = 100;

bool is_word_letter(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_' || letter == '.';
}

/// A number, or the size of a value that has one.
double magnitude_of(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::integer:
    case Value::Kind::real:
      return value.as_real();
    case Value::Kind::string:
      return static_cast<double>(value.as_string().size());
    case Value::Kind::bytes:
      return static_cast<double>(value.as_bytes().size());
    case Value::Kind::list:
      return static_cast<double>(value.as_list().size());
    case Value::Kind::map:
      return static_cast<double>(value.as_map().size());
    default:
      return 0;
  }
}

std::int64_t whole_number_of(const Value& value) {
  if (value.kind() == Value::Kind::integer) return value.as_int();
  const double magnitude = magnitude_of(value);
  return std::abs(magnitude) < 0x1p62 ? std::llround(magnitude) : 0;
}

std::set<std::int64_t> sums_of(const Value::List& hints) {
  std::set<std::int64_t> sums;
  for (const Value& left : hints) {
    for (const Value& right : hints) {
      const auto one = static_cast<std::uint64_t>(whole_number_of(left));
      const auto other = static_cast<std::uint64_t>(whole_number_of(right));
      for (const std::uint64_t sum : {one + other, one - other, one * other})
        sums.insert(static_cast<std::int64_t>(sum));
    }
  }
  return sums;
}

std::optional<Value> number_in(std::string_view word) {
  std::int64_t whole = 0;
  if (std::from_chars(word.begin(), word.end(), whole).ptr == word.end()) return whole;
  double real = 0;
  if (std::isdigit(static_cast<unsigned char>(word[0])) == 0) return std::nullopt;
  std::from_chars(word.begin(), word.end(), real);
  return real;
}

// The external name is all there is to go by, as in `int32_t`, `std::string` or `java.lang.Long`.
std::optional<TypeKind> plain_kind_of(std::string_view external) {
  static constexpr std::array<std::pair<std::string_view, TypeKind>, 10> kStems = {
      {{"int", TypeKind::natural},
       {"integer", TypeKind::natural},
       {"uint", TypeKind::natural},
       {"unsigned", TypeKind::natural},
       {"size", TypeKind::natural},
       {"long", TypeKind::natural},
       {"double", TypeKind::real},
       {"float", TypeKind::real},
       {"bool", TypeKind::boolean},
       {"boolean", TypeKind::boolean}}};
  std::string stem;
  for (const char letter : external.substr(external.find_last_of(":. ") + 1)) {
    if (std::isalpha(static_cast<unsigned char>(letter)) == 0) break;
    stem += static_cast<char>(std::tolower(letter));
  }
  if (external.ends_with('>')) return std::nullopt;
  for (const auto& [known, kind] : kStems) {
    if (stem == known) return kind;
  }
  return stem == "string" ? std::optional(TypeKind::string) : std::nullopt;
}

}  // namespace

void PayloadMaker::remember(const std::string& name, const Value& value) {
  for (const std::string& key : {name, std::string()}) {
    Value::List& values = seen_[key];
    if (values.size() == kValuesRemembered) values.erase(values.begin());
    values.push_back(value);
  }
}

void PayloadMaker::remember(const protocols::Signature& signature, const Value::List& payload) {
  for (std::size_t place = 0; place < std::min(payload.size(), signature.fields.size()); ++place) {
    remember(signature.fields[place].name, payload[place]);
  }
}

Value::List PayloadMaker::any(const protocols::Signature& signature) {
  Value::List payload;
  for (const protocols::Field& field : signature.fields) payload.push_back(guess(field.type, {}));
  return payload;
}

std::vector<PayloadMaker::Clause> PayloadMaker::clauses_of(std::string_view assertion) {
  std::vector<Clause> clauses(1);
  for (std::string_view rest = assertion; !rest.empty();) {
    std::size_t length = 1;
    if (rest.starts_with("&&") || rest.starts_with("||")) {
      clauses.emplace_back();
    } else if (rest[0] == '"') {
      std::string text;
      for (; length < rest.size() && rest[length] != '"'; ++length) {
        if (rest[length] == '\\' && length + 1 < rest.size()) ++length;
        text += rest[length];
      }
      ++length;
      clauses.back().constants.emplace_back(std::move(text));
    } else if (is_word_letter(rest[0])) {
      while (length < rest.size() && is_word_letter(rest[length])) ++length;
      const std::string_view word = rest.substr(0, length);
      if (auto number = number_in(word)) {
        clauses.back().constants.push_back(std::move(*number));
      } else if (word != "size") {
        clauses.back().names.emplace_back(word);
      }
    }
    rest.remove_prefix(std::min(length, rest.size()));
  }
  return clauses;
}

// Statements with the same label and types share their first names, so a field may go by another.
PayloadMaker::Clause PayloadMaker::mentioned_with(const std::string& name,
                                                  const std::vector<Clause>& clauses) {
  const auto mentions = [&](const Clause& clause) {
    return std::find(clause.names.begin(), clause.names.end(), name) != clause.names.end();
  };
  const bool is_named = std::any_of(clauses.begin(), clauses.end(), mentions);
  Clause all;
  for (const Clause& clause : clauses) {
    if (is_named && !mentions(clause)) continue;
    all.names.insert(all.names.end(), clause.names.begin(), clause.names.end());
    all.constants.insert(all.constants.end(), clause.constants.begin(), clause.constants.end());
  }
  std::erase(all.names, name);
  return all;
}

Value::List PayloadMaker::hints_from(const Clause& clause, const protocols::Signature& signature,
                                     const Value::List& payload) const {
  Value::List hints = clause.constants;
  for (const std::string& name : clause.names) {
    const auto field =
        std::find_if(signature.fields.begin(), signature.fields.end(),
                     [&](const protocols::Field& each) { return each.name == name; });
    auto earlier = seen_.find(name);
    if (earlier == seen_.end() && field == signature.fields.end()) {
      hints.insert(hints.end(), indices.begin(), indices.end());
      earlier = seen_.find("");
    }
    if (field != signature.fields.end()) {
      hints.push_back(payload[field - signature.fields.begin()]);
    } else if (earlier != seen_.end()) {
      hints.insert(hints.end(), earlier->second.begin(), earlier->second.end());
    }
  }
  return hints;
}

// One field's value may follow from another's, so there is a pass for each.
void PayloadMaker::solve(const protocols::Monitor& monitor, const protocols::Edge& edge,
                         Value::List& payload) {
  const std::uint64_t pick = dice_.next();
  for (std::size_t left = payload.size(); left > 0; --left) {
    const auto implied = monitor.implied_values(edge, encode(payload), pick);
    if (implied.empty()) return;
    for (const auto& [place, value] : implied) payload[place] = decode<Value>(value);
  }
}

std::optional<Value::List> PayloadMaker::meeting(const protocols::Signature& signature,
                                                 const protocols::Monitor& monitor,
                                                 const protocols::Edge& edge) {
  const auto accepts = [&](const Value::List& payload) {
    return !monitor.payload_fault(edge, encode(payload));
  };
  const std::vector<Clause> clauses = clauses_of(monitor.machine().assertion(edge));
  std::vector<Clause> mentions;
  for (const protocols::Field& field : signature.fields) {
    mentions.push_back(mentioned_with(field.name, clauses));
  }
  Value::List payload = any(signature);
  for (int guesses = 0; guesses < kGuesses; ++guesses) {
    if (accepts(payload)) return payload;
    solve(monitor, edge, payload);
    if (accepts(payload)) return payload;
    for (std::size_t place = 0; place < payload.size(); ++place) {
      payload[place] =
          guess(signature.fields[place].type, hints_from(mentions[place], signature, payload));
    }
    // Chance alone seldom solves an equation, so one number tries all that its hints add up to.
    const std::size_t place = dice_.below(payload.size() + 1);
    if (place == payload.size() || signature.fields[place].type.kind > TypeKind::natural) continue;
    const Value guessed = payload[place];
    for (const std::int64_t sum : sums_of(hints_from(mentions[place], signature, payload))) {
      payload[place] = sum;
      if (accepts(payload)) return payload;
      ++guesses;
    }
    payload[place] = guessed;
  }
  return std::nullopt;
}

Value PayloadMaker::guess(const protocols::Type& type, const Value::List& hints) {
  switch (type.kind) {
    case TypeKind::integer:
      return guess_integer(hints);
    case TypeKind::natural:
      return std::max<std::int64_t>(guess_integer(hints), 0);
    case TypeKind::real:
      return guess_real(hints);
    case TypeKind::boolean:
      return dice_.one_in(2);
    case TypeKind::string:
      return guess_text(hints);
    case TypeKind::declared:
    case TypeKind::delegated:
      return guess_declared(type, hints);
    default:
      break;
  }
  const std::size_t size = guess_size(hints);
  if (type.kind == TypeKind::bytes) return Bytes(size, static_cast<std::uint8_t>(dice_.next()));
  ++depth_;
  Value::List items;
  while (type.kind == TypeKind::list && items.size() < size)
    items.push_back(guess(type.arguments[0], {}));
  Value collection = type.kind == TypeKind::list ? Value(std::move(items)) : guess_map(type, size);
  --depth_;
  return collection;
}

// Unsigned, so that an overflow only makes a poor guess.
std::int64_t PayloadMaker::guess_integer(const Value::List& hints) {
  if (hints.empty() || dice_.one_in(8)) {
    return static_cast<std::int64_t>(dice_.below(kSmallNumbers)) *
           (hints.empty() || dice_.one_in(2) ? 1 : -1);
  }
  const auto hint = [&] { return static_cast<std::uint64_t>(whole_number_of(dice_.pick(hints))); };
  std::uint64_t number = hint();
  for (int operations = 0; operations < 3 && dice_.one_in(2); ++operations) {
    const std::uint64_t other = hint();
    const std::uint64_t divisor = std::max<std::uint64_t>(other, 1);
    const std::array results = {number + other,
                                number - other,
                                number * other,
                                number * other + hint(),
                                number / divisor,
                                (number + other) / 2,
                                (number / divisor + 1) * divisor + hint(),
                                number + 1,
                                number - 1,
                                0 - number,
                                number + dice_.below(kSmallNumbers),
                                number + dice_.below(divisor)};
    number = dice_.pick(results);
  }
  return static_cast<std::int64_t>(number);
}

double PayloadMaker::guess_real(const Value::List& hints) {
  if (hints.empty()) return static_cast<double>(dice_.below(4 * kSmallNumbers)) / 4;
  if (dice_.one_in(4)) return static_cast<double>(guess_integer(hints));
  const double one = magnitude_of(dice_.pick(hints)) * (dice_.one_in(4) ? -1 : 1);
  const double other = magnitude_of(dice_.pick(hints)) * (dice_.one_in(4) ? -1 : 1);
  const std::array<double, 6> results = {one,
                                         one + other,
                                         one * other,
                                         other != 0 ? one / other : 0,
                                         one + (other - one) * dice_.fraction(),
                                         one + dice_.fraction() - 0.5};
  return dice_.pick(results);
}

std::string PayloadMaker::guess_text(const Value::List& hints) {
  std::string text;
  if (!hints.empty()) {
    const Value& hint = dice_.pick(hints);
    if (hint.kind() == Value::Kind::string && !dice_.one_in(4)) text = hint.as_string();
    if (!text.empty() && !dice_.one_in(4)) return text;
  }
  for (std::size_t left = hints.empty() ? 1 + dice_.below(8) : guess_size(hints); left > 0;
       --left) {
    text += static_cast<char>('a' + dice_.below(26));
  }
  return text;
}

// Inner collections hold one item at most, so that a deep type does not make a huge value.
std::size_t PayloadMaker::guess_size(const Value::List& hints) {
  if (hints.empty()) return dice_.below(depth_ == 0 ? 5 : 2);
  const std::int64_t size = guess_integer(hints);
  return size >= 0 && size <= kLongestGuess ? static_cast<std::size_t>(size) : 0;
}

Value PayloadMaker::guess_map(const protocols::Type& type, std::size_t size) {
  Value::Map entries;
  std::set<std::string> keys;
  for (std::size_t tries = 0; entries.size() < size && tries < 4 * size; ++tries) {
    const bool counts = type.arguments[0].kind <= TypeKind::real && size > kSmallNumbers / 4;
    Value key = counts ? Value(tries) : guess(type.arguments[0], {});
    if (keys.insert(encode(key)).second)
      entries.emplace_back(std::move(key), guess(type.arguments[1], {}));
  }
  return entries;
}

Value PayloadMaker::guess_declared(const protocols::Type& type, const Value::List& hints) {
  if (const auto maker = options_.data.find(type.name); maker != options_.data.end()) {
    return maker->second(dice_);
  }
  protocols::Type plain;
  const bool is_text = hints.empty() || dice_.one_in(2);
  plain.kind =
      plain_kind_of(type.external).value_or(is_text ? TypeKind::string : TypeKind::integer);
  return guess(plain, hints);
}

}  // namespace troupe::detail
