#pragma once

#include <troupe/detail/text.hpp>
#include <troupe/failure.hpp>

namespace troupe::detail {

/// As a log shows it: the id, and the label in quotes if there is one.
inline std::string name_of_session(const SessionId& id, std::string_view label) {
  return label.empty() ? id.to_string() : id.to_string() + ' ' + text::json_quoted(label);
}

}  // namespace troupe::detail
