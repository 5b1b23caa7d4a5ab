#pragma once

namespace troupe {

/// The release. Actor libraries load only into a node of the same major and minor version.
inline constexpr const char* kVersion = "0.2.0";

}  // namespace troupe
