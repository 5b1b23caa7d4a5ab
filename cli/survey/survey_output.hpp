#pragma once

#include <span>

#include "json_object.hpp"
#include "survey.hpp"

namespace troupe::inspect {

using Sessions = std::span<const SessionView* const>;

/// `total` is the number of sessions from which those shown were taken.
std::string survey_text(const Survey& survey, Sessions shown, std::size_t total);

/// Everything but the sessions, with at most that many deadlocks, and as many waits of each.
JsonObject survey_json(const Survey& survey, std::size_t most_listed);
std::string session_json(const SessionView* session);

}  // namespace troupe::inspect
