#pragma once

#include <string_view>

/// The names that a generated header cannot declare, because the system headers that it includes
/// have them. They are what GCC 12 and glibc 2.36 refuse. The lists must not change, so that a name
/// has one spelling on every system and in every release; headers guard against other macros.
namespace troupe::protocols {

bool is_system_macro(std::string_view name);
/// A macro that is expanded only before a parenthesis.
bool is_system_function_macro(std::string_view name);
/// A type, function or variable of the global namespace.
bool is_system_global(std::string_view name);

}  // namespace troupe::protocols
