#pragma once

#include <map>
#include <string>
#include <vector>

namespace troupe {

struct SavedSetting {
  std::vector<std::string> values;
  std::string source;  ///< `file:line:column: key`, for messages.
};

using SettingsFile = std::map<std::string, SavedSetting>;

/// Reads a flat TOML file. Throws a positioned Error for bad syntax or a key that is not known.
SettingsFile read_settings_file(const std::string& path,
                                const std::vector<std::string>& known_keys);

}  // namespace troupe
