#include "sharing/bundle.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <troupe/detail/outline.hpp>

namespace troupe::detail {
namespace {

constexpr std::string_view kBundleFormat = "troupe-protocol";
constexpr std::int64_t kBundleVersion = 1;

// The paths are the server's word, and `troupe protocols fetch` writes files at them.
bool stays_in_folder(const std::string& written) {
  const std::filesystem::path path(written);
  const auto is_hidden_or_parent = [](const auto& part) { return part.native().starts_with('.'); };
  return path.is_relative() && (written.ends_with(".scr") || written.ends_with(".nuscr")) &&
         std::ranges::none_of(written, [](unsigned char byte) { return byte < ' '; }) &&
         std::none_of(path.begin(), path.end(), is_hidden_or_parent);
}

}  // namespace

Value to_bundle(const std::vector<ProtocolSource>& sources) {
  Value::List files;
  for (const auto& [path, content] : sources) {
    files.emplace_back(Value::Map{{"path", path}, {"text", content}});
  }
  return Value::Map{
      {"format", kBundleFormat}, {"version", kBundleVersion}, {"files", std::move(files)}};
}

Protocol verify_bundle(const Value& bundle, std::string_view name, std::string_view digest) {
  if (bundle["format"] != Value(kBundleFormat) || bundle["version"] != Value(kBundleVersion)) {
    throw Error("its format is not one that this release reads");
  }
  std::vector<ProtocolSource> sources;
  for (const Value& file : bundle["files"].as_list()) {
    sources.push_back({file["path"].as_string(), file["text"].as_string()});
    if (stays_in_folder(sources.back().path)) continue;
    throw Error(fmt::format("'{:.200}' is not a .scr file inside its folder", sources.back().path));
  }
  // The digest pins the version that the asker chose, and exploring it again could take long.
  LoadOptions options;
  options.check_behaviour = false;
  Protocol protocol = Protocol::parse(sources, name, options);
  if (protocol.outline().is_projected)
    throw Error("it is a projected file, whose digest cannot be checked");
  if (protocol.digest() != digest) throw Error("its text has the digest " + protocol.digest());
  return protocol;
}

}  // namespace troupe::detail
