#pragma once

#include <troupe/command_line.hpp>
#include <troupe/detail/text.hpp>

#include "survey.hpp"

namespace troupe::inspect {

inline void add_survey_flags(CommandLine& command, SurveyOptions& options) {
  command.option("--wait", options.wait, "How long nodes have to begin their answer");
  command.option("--stalled-after", options.stalled_after,
                 "A session that takes no step for this long is stalled");
}

/// Adds `--session`, which takes the first digits of an id.
inline void add_session_flag(CommandLine& command, std::function<void(std::string)> accept,
                             const std::string& help) {
  const auto check = [accept = std::move(accept)](const std::string& written) {
    std::string digits(text::trim(written));
    for (char& digit : digits)
      digit = static_cast<char>(tolower(static_cast<unsigned char>(digit)));
    if (digits.empty() || digits.size() > 32 ||
        digits.find_first_not_of("0123456789abcdef") != std::string::npos) {
      throw Error("'" + written + "' is not a session's id, or the first hex digits of one");
    }
    accept(std::move(digits));
  };
  command.option("--session", check, help);
}

}  // namespace troupe::inspect
