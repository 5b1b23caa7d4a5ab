#pragma once

#include <string>
#include <string_view>
#include <troupe/log.hpp>

/// The log, on standard error. No reader can stall or end the program, as docs/observing.md says.
/// Control characters in a line are escaped, so a peer's text cannot forge another line.
namespace troupe::log {

bool enabled(Level level);
void write(Level level, std::string_view line);
/// Gives a slow reader a bounded time to take what waits. `exit` does this, and `_exit` does not.
void flush();
/// Writes why the program ends, as it is and whatever the level, and flushes.
void last_words(std::string text);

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
