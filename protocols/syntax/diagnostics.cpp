#include "syntax/diagnostics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <troupe/detail/text.hpp>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

std::string_view line_of(std::string_view text, std::uint32_t line) {
  for (; line > 1; --line) {
    const std::size_t end = text.find('\n');
    if (end == std::string_view::npos) return {};
    text.remove_prefix(end + 1);
  }
  return text.substr(0, text.find('\n'));
}

// The source line, cut to a window if it is long, over a caret.
std::string excerpt(std::string_view source, Position position) {
  constexpr std::uint32_t kWindow = 120;
  const std::uint32_t first = position.column > kWindow ? position.column - kWindow / 2 : 1;
  std::string shown = first > 1 ? "..." : "";
  const std::size_t caret = shown.size() + position.column - first;
  std::string_view rest = line_of(source, position.line);
  for (std::uint32_t column = 1; !rest.empty() && column <= first + kWindow; ++column) {
    const std::size_t length = std::max<std::size_t>(text::utf8_length(rest), 1);
    const std::string_view character = rest.substr(0, length);
    if (column >= first) shown += text::printable(character) == character ? character : " ";
    rest.remove_prefix(length);
  }
  if (text::trim(shown).empty()) return {};
  return fmt::format("\n{:>5} | {}{}\n      | {}^", position.line, shown, rest.empty() ? "" : "...",
                     std::string(caret, ' '));
}

}  // namespace

void Diagnostics::error(Position position, std::string text, std::string details) {
  ++error_count_;
  add(errors_, {position, std::move(text), context_, std::move(details)});
}

void Diagnostics::warning(Position position, std::string text) {
  add(warnings_, {position, std::move(text), {}, {}});
}

void Diagnostics::downgrade_errors(const std::string& prefix) {
  for (Entry& entry : errors_) {
    entry.text.insert(0, prefix);
    add(warnings_, std::move(entry));
  }
  errors_.clear();
  error_count_ = 0;
}

bool Diagnostics::full() const { return errors_.size() >= kDiagnostics; }

void Diagnostics::add(std::vector<Entry>& entries, Entry entry) {
  if (entries.size() >= kDiagnostics) return;
  // Members of a group repeat one fault under their own indices.
  const auto without_indices = [](std::string text) {
    std::erase_if(text, [inside = false](char next) mutable {
      inside = next == '[' || (inside && next != ']');
      return inside;
    });
    return text;
  };
  for (const Entry& known : entries) {
    if (known.position != entry.position) continue;
    if (without_indices(known.text) == without_indices(entry.text)) return;
  }
  entries.push_back(std::move(entry));
}

std::string Diagnostics::render(const std::vector<ProtocolSource>& sources) const {
  std::multimap<Position, std::string> ordered;
  for (const auto* entries : {&errors_, &warnings_}) {
    for (const auto& [position, message, context, details] : *entries) {
      const ProtocolSource& source = sources.at(position.file);
      ordered.emplace(
          position,
          fmt::format("{}:{}:{}: {}: {}{}{}{}", text::printable(source.path), position.line,
                      position.column, entries == &errors_ ? "error" : "warning",
                      text::printable(message + context), excerpt(source.text, position),
                      details.empty() ? "" : "\n", details));
    }
  }
  std::vector<std::string> parts;
  for (auto& entry : ordered) parts.push_back(std::move(entry.second));
  if (full()) parts.push_back(fmt::format("stopped after {} errors", kDiagnostics));
  return text::join(parts, "\n");
}

}  // namespace troupe::protocols
