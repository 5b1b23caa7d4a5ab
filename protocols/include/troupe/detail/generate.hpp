#pragma once

#include <string>
#include <troupe/protocol.hpp>
#include <vector>

namespace troupe::protocols {

/// The C++ header for the protocols of one file, and those that they call with `new`. It embeds the
/// sources, so a program needs no `.scr` file at run time. The namespace may be empty.
std::string generate_header(const std::vector<Protocol>& protocols,
                            const std::string& cpp_namespace);

}  // namespace troupe::protocols
