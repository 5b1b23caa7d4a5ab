#pragma once

#include <string>
#include <string_view>

namespace troupe {

/// Writes a file whole or not at all, making its folder if need be. A file that has this content
/// already is left alone, so that builds which depend on it do not run again. Throws an Error that
/// names the file and the cause.
void save_file(const std::string& path, std::string_view content);

}  // namespace troupe
