#pragma once

#include <cstdint>

/// The process's log, on standard error. `--log-level` and `--log-format` set the same.
namespace troupe::log {

enum class Level : std::uint8_t { debug, info, warn, error, off };
enum class Format : std::uint8_t { text, json };

void set_level(Level level);
void set_format(Format format);

}  // namespace troupe::log
