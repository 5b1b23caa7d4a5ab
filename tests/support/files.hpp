#pragma once

#include <string>
#include <string_view>

namespace troupe::test {

/// Paths from the root of the checkout, of the build, and of the build's programs.
std::string source_path(const std::string& relative);
std::string build_path(const std::string& relative);
std::string program(const std::string& name);

std::string read_bytes(const std::string& path);

/// A fresh folder that goes with the object.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Writes a file, with the folders on its way, and returns its path.
  std::string write(const std::string& name, std::string_view bytes) const;

 private:
  std::string path_;
};

}  // namespace troupe::test
