#pragma once

#include <string>
#include <vector>

namespace troupe {

/// The shared libraries that an ELF file links, read without loading it. Empty for a file that is
/// missing, damaged or of another kind, which the loader explains better.
std::vector<std::string> needed_libraries(const std::string& path);

}  // namespace troupe
