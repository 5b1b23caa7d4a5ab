#include <fmt/core.h>
#include <pthread.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <ctime>
#include <map>
#include <troupe/command_line.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>

#include "src/log_writer.hpp"

namespace troupe::log {
namespace {

constexpr std::array kLevelNames = {"debug", "info", "warning", "error", "off"};

std::atomic<Level> threshold{Level::info};
std::atomic<Format> line_format{Format::text};
// The C library locks the time zone, and a child must not inherit that lock from another thread.
std::mutex zone_mutex;

std::tm local_time(std::time_t seconds) {
  const std::lock_guard lock(zone_mutex);
  std::tm time{};
  localtime_r(&seconds, &time);
  return time;
}

std::string stamped(Level level, std::string_view line) {
  std::timespec now{};
  std::timespec_get(&now, TIME_UTC);
  const std::tm time = local_time(now.tv_sec);
  const bool is_json = line_format == Format::json;
  const std::string stamp = fmt::format(
      "{}-{:02}-{:02}{}{:02}:{:02}:{:02}.{:03}", time.tm_year + 1900, time.tm_mon + 1, time.tm_mday,
      is_json ? 'T' : ' ', time.tm_hour, time.tm_min, time.tm_sec, now.tv_nsec / 1'000'000);
  const char* const name = kLevelNames.at(static_cast<std::size_t>(level));
  if (!is_json) return fmt::format("{} {}: {}\n", stamp, name, text::printable(line));
  const long offset_minutes = std::abs(time.tm_gmtoff) / 60;
  return fmt::format(R"({{"time":"{}{}{:02}:{:02}","level":"{}","message":{}}}{})", stamp,
                     time.tm_gmtoff < 0 ? '-' : '+', offset_minutes / 60, offset_minutes % 60, name,
                     text::json_quoted(line), '\n');
}

std::string drop_notice(std::uint64_t dropped) {
  return stamped(Level::warn,
                 fmt::format("{} lines of this log were dropped, since nobody read them", dropped));
}

// Never destroyed, so that destructors of statics can still log. A child starts with an empty one.
LineWriter& writer() {
  static LineWriter* current = [] {
    const auto start_afresh = [] {
      current = new LineWriter(drop_notice);
      zone_mutex.unlock();
    };
    pthread_atfork([] { zone_mutex.lock(); }, [] { zone_mutex.unlock(); }, start_afresh);
    return new LineWriter(drop_notice);
  }();
  return *current;
}

std::atomic<bool> has_written{false};

// Later than the destructors of the program's statics, which may log.
[[gnu::destructor]] void flush_at_exit() { flush(); }

}  // namespace

void set_level(Level level) { threshold = level; }

void set_format(Format format) { line_format = format; }

bool enabled(Level level) { return level >= threshold.load(std::memory_order_relaxed); }

void write(Level level, std::string_view line) {
  if (!enabled(level)) return;
  LineWriter& output = writer();
  has_written = true;
  output.write(stamped(level, line));
}

void last_words(std::string text) {
  LineWriter& output = writer();
  has_written = true;
  output.write(std::move(text) + '\n');
  output.flush();
}

void flush() {
  if (has_written) writer().flush();
}

}  // namespace troupe::log

namespace troupe {

void add_log_flags(CommandLine& command_line) {
  static const std::map<std::string, log::Level> kLevels = {{"debug", log::Level::debug},
                                                            {"info", log::Level::info},
                                                            {"warn", log::Level::warn},
                                                            {"error", log::Level::error},
                                                            {"off", log::Level::off}};
  const auto set_level = [](const std::string& name) { log::set_level(kLevels.at(name)); };
  command_line.option("--log-level", set_level, "The least that is logged (default: info)")
      .one_of({"debug", "info", "warn", "error", "off"})
      .setting();
  const auto set_format = [](const std::string& name) {
    log::set_format(name == "json" ? log::Format::json : log::Format::text);
  };
  command_line.option("--log-format", set_format, "The form of log lines (default: text)")
      .one_of({"text", "json"})
      .setting();
}

}  // namespace troupe
