#pragma once

#include "trace_file.hpp"

namespace troupe::inspect {

/// A sequence diagram, before it is given a format.
struct Sequence {
  struct Row {
    enum class Kind : std::uint8_t {
      message,
      unread,     ///< A message that the trace does not show being read.
      note,       ///< On `from`.
      violation,  ///< By `from`.
      banner,     ///< Across all roles.
    };
    Kind kind = Kind::message;
    std::size_t from = 0, to = 0;  ///< Places in `roles`.
    std::string text, detail;
    std::string place;
  };

  /// Past `most_rows`, the middle is left out.
  Sequence(const TracedSession& session, std::size_t most_rows);

  std::string title;
  std::vector<TracedRole> roles;
  std::vector<Row> rows;
};

std::string to_mermaid(const Sequence& sequence);
std::string to_svg(const Sequence& sequence);

/// Printable text of at most that many characters, ending in an ellipsis if it was cut.
std::string shortened(std::string_view raw, std::size_t most_characters);
/// Printable lines of at most that many characters, broken at spaces where there are any.
std::vector<std::string> wrapped(std::string_view raw, std::size_t most_characters);

}  // namespace troupe::inspect
