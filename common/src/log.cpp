#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <atomic>
#include <map>
#include <troupe/command_line.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>

namespace troupe::log {
namespace {

constexpr const char* kTextPattern = "%Y-%m-%d %H:%M:%S.%e %l: %v";
constexpr const char* kJsonPattern =
    R"({"time":"%Y-%m-%dT%H:%M:%S.%e%z","level":"%l","message":%v})";

std::atomic<Level> threshold{Level::info};
std::atomic<Format> line_format{Format::text};

spdlog::logger& logger() {
  // Never destroyed, so that destructors of statics can still log.
  static auto* const instance = [] {
    auto* made = new spdlog::logger("troupe", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made->set_level(spdlog::level::debug);
    made->set_pattern(kTextPattern);
    return made;
  }();
  return *instance;
}

}  // namespace

void set_level(Level level) { threshold = level; }

void set_format(Format format) {
  line_format = format;
  logger().set_pattern(format == Format::json ? kJsonPattern : kTextPattern);
}

bool enabled(Level level) { return level >= threshold.load(std::memory_order_relaxed); }

void write(Level level, std::string_view line) {
  if (!enabled(level)) return;
  const std::string safe =
      line_format == Format::json ? text::json_quoted(line) : text::printable(line);
  const int spdlog_level = spdlog::level::debug + static_cast<int>(level);
  logger().log(static_cast<spdlog::level::level_enum>(spdlog_level), spdlog::string_view_t(safe));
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
