#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <troupe/detail/save_file.hpp>
#include <troupe/error.hpp>

namespace troupe {
namespace {

bool file_holds(const std::string& path, std::string_view content) {
  std::ifstream file(path, std::ios::binary);
  std::string present(content.size() + 1, '\0');
  file.read(present.data(), static_cast<std::streamsize>(present.size()));
  present.resize(static_cast<std::size_t>(file.gcount()));
  return file.is_open() && present == content;
}

std::error_code write_whole(const std::string& path, std::string_view content) {
  std::ofstream file(path, std::ios::binary);
  if (file << content << std::flush) return {};
  return {errno != 0 ? errno : EIO, std::generic_category()};
}

std::error_code replace_file(const std::filesystem::path& path, std::string_view content) {
  std::error_code fault;
  if (path.has_parent_path()) std::filesystem::create_directories(path.parent_path(), fault);
  if (fault) return fault;
  const std::string draft = fmt::format("{}.{}.part", path.string(), gettid());
  fault = write_whole(draft, content);
  if (!fault) std::filesystem::rename(draft, path, fault);
  if (fault) unlink(draft.c_str());
  return fault;
}

}  // namespace

void save_file(const std::string& path, std::string_view content) {
  std::error_code unknown;
  const auto status = std::filesystem::symlink_status(path, unknown);
  const bool is_regular = is_regular_file(status);
  if (is_regular && file_holds(path, content)) return;
  // A link, a pipe or a device is written through, since a rename would replace it.
  const std::error_code fault =
      exists(status) && !is_regular ? write_whole(path, content) : replace_file(path, content);
  if (fault) throw Error(fmt::format("cannot write {}: {}", path, fault.message()));
}

}  // namespace troupe
