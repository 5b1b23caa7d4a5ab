#include "src/settings_file.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <troupe/detail/text.hpp>
#include <troupe/error.hpp>

#include "src/unicode_file.hpp"

namespace troupe {
namespace {

constexpr std::size_t kSettingsFileBytes = std::size_t{1} << 20U;
constexpr std::int64_t kSettingsVersion = 1;

std::string position_in(const std::string& path, const toml::source_region& region) {
  return fmt::format("{}:{}:{}", path, region.begin.line, region.begin.column);
}

std::string setting_text(const toml::node& node, const std::string& source) {
  if (const auto* string = node.as_string()) return std::string(text::trim(string->get()));
  if (const auto* number = node.as_integer()) return std::to_string(number->get());
  if (const auto* truth = node.as_boolean()) return truth->get() ? "true" : "false";
  throw Error(source + ": expected a string, a whole number, true or false");
}

// Read before the other keys, which a later format may have changed.
void take_version(toml::table& table, const std::string& path) {
  const toml::node* const version = table.get("version");
  if (version == nullptr) return;
  const std::string position = position_in(path, version->source());
  if (setting_text(*version, position) != std::to_string(kSettingsVersion)) {
    throw Error(
        fmt::format("{}: this release reads settings of version {} only; use a later Troupe",
                    position, kSettingsVersion));
  }
  table.erase("version");
}

}  // namespace

SettingsFile read_settings_file(const std::string& path,
                                const std::vector<std::string>& known_keys) {
  toml::table table;
  try {
    table = toml::parse(text::read_unicode_file(path, kSettingsFileBytes));
  } catch (const toml::parse_error& error) {
    throw Error(fmt::format("{}: {}", position_in(path, error.source()), error.description()));
  }
  take_version(table, path);
  SettingsFile settings;
  for (const auto& [written, node] : table) {
    std::string key(text::trim(written.str()));
    std::replace(key.begin(), key.end(), '_', '-');
    const std::string position = position_in(path, written.source());
    if (node.is_table()) {
      throw Error(fmt::format("{}: '{}' is a section; settings stand at the top level, without one",
                              position, text::printable(written.str())));
    }
    if (std::find(known_keys.begin(), known_keys.end(), key) == known_keys.end()) {
      throw Error(fmt::format("{}: unknown setting '{}'{}; --help lists the settings", position,
                              text::printable(written.str()), text::suggestion(key, known_keys)));
    }
    if (settings.contains(key)) throw Error(fmt::format("{}: {} is set twice", position, key));
    SavedSetting& setting = settings[key];
    setting.source = fmt::format("{}: {}", position, key);
    if (const auto* items = node.as_array()) {
      for (const toml::node& item : *items) {
        setting.values.push_back(setting_text(item, setting.source));
      }
    } else {
      setting.values.push_back(setting_text(node, setting.source));
    }
  }
  return settings;
}

}  // namespace troupe
