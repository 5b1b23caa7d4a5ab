#pragma once

#include <string_view>
#include <vector>

#include "syntax/cursor.hpp"

/// Names the dialects of Scribble that a file is in, and says what to write instead.
namespace troupe::protocols {

/// For a form of nuscr's in a file that is not read as nuscr's.
Fault nuscr_fault(Position position, std::string_view form, std::string_view instead);
/// For `@'x > 0'`.
Fault quoted_assertion_fault(Position position);

/// The first place of each foreign form, in a file that did not parse. It reads to the end.
std::vector<Fault> find_foreign_syntax(Cursor& cursor);

}  // namespace troupe::protocols
