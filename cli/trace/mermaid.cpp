#include <fmt/core.h>

#include <cctype>
#include <troupe/detail/text.hpp>

#include "sequence.hpp"

namespace troupe::inspect {
namespace {

constexpr std::size_t kMermaidLineCharacters = 64;
constexpr std::size_t kMermaidTitleCharacters = 400;

// Only what is known to be plain text to Mermaid goes in as it is; the rest becomes an entity.
std::string mermaid_line(std::string_view printable) {
  constexpr std::string_view kPlain = " ()[],.:_-/!?'\"=";
  std::string out;
  for (const char letter : printable) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool is_plain =
        byte >= 0x80 || std::isalnum(byte) != 0 || kPlain.find(letter) != std::string_view::npos;
    out += is_plain ? std::string(1, letter) : fmt::format("#{};", byte);
  }
  return out;
}

std::string mermaid_text(std::string_view raw) {
  return mermaid_line(shortened(raw, kMermaidLineCharacters));
}

std::string mermaid_paragraph(std::string_view raw) {
  std::vector<std::string> lines = wrapped(raw, kMermaidLineCharacters);
  for (std::string& line : lines) line = mermaid_line(line);
  return text::join(lines, "<br/>");
}

std::string mermaid_row(const Sequence::Row& row, std::size_t role_count) {
  using Kind = Sequence::Row::Kind;
  if (row.kind == Kind::message || row.kind == Kind::unread) {
    return fmt::format("  r{}{}r{}: {}\n", row.from, row.kind == Kind::unread ? "-->>" : "->>",
                       row.to, mermaid_text(row.text));
  }
  if (row.kind == Kind::violation) {
    return fmt::format(
        "  rect rgba(255, 80, 80, 0.3)\n    Note over r{}: VIOLATION at {}<br/>{}<br/>{}\n  end\n",
        row.from, mermaid_text(row.place), mermaid_paragraph(row.text),
        mermaid_paragraph(row.detail));
  }
  const bool spans = row.kind == Kind::banner && role_count > 1;
  return fmt::format("  Note over r{}{}: {}\n", row.from,
                     spans ? fmt::format(",r{}", role_count - 1) : "", mermaid_paragraph(row.text));
}

}  // namespace

std::string to_mermaid(const Sequence& sequence) {
  const std::string title = mermaid_line(shortened(sequence.title, kMermaidTitleCharacters));
  std::string out = fmt::format("sequenceDiagram\n  %% {}\n", title);
  for (const TracedRole& role : sequence.roles) {
    out += fmt::format("  participant r{} as {}{}\n", &role - sequence.roles.data(),
                       mermaid_text(role.name),
                       role.actor.empty() ? "" : "<br/>" + mermaid_text(role.actor));
  }
  for (const Sequence::Row& row : sequence.rows) out += mermaid_row(row, sequence.roles.size());
  return out;
}

}  // namespace troupe::inspect
