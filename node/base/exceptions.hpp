#pragma once

#include <string>
#include <string_view>

namespace troupe::detail {

/// The text of the exception that is being handled, cut to a length that fits in a report.
std::string current_exception_text();

/// For an exception that has ended one of the node's own threads. The node's other threads would
/// keep it looking alive while its peers wait, so this logs the cause and ends the process.
[[noreturn]] void exit_for_dead_thread(std::string_view node);

}  // namespace troupe::detail
