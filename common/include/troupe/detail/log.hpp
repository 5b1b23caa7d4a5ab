#pragma once

#include <string>
#include <string_view>
#include <troupe/log.hpp>

/// The log, on standard error. spdlog does the work, out of sight, because its headers are heavy.
/// Control characters in a line are escaped, so a peer's text cannot forge another line.
namespace troupe::log {

bool enabled(Level level);
void write(Level level, std::string_view line);

inline void debug(std::string_view line) { write(Level::debug, line); }
inline void info(std::string_view line) { write(Level::info, line); }
inline void warn(std::string_view line) { write(Level::warn, line); }
inline void error(std::string_view line) { write(Level::error, line); }

}  // namespace troupe::log

namespace troupe {

class CommandLine;

/// Adds `--log-level` and `--log-format`.
void add_log_flags(CommandLine& command_line);

}  // namespace troupe
