#include "base/exceptions.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <troupe/detail/log.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {

std::string current_exception_text() {
  constexpr std::size_t kLongestText = 1000;
  try {
    throw;
  } catch (const std::exception& error) {
    return clean_text(error.what(), kLongestText);
  } catch (...) {
    return "something that is not a std::exception";
  }
}

void exit_for_dead_thread(std::string_view node) {
  log::error(fmt::format("node {} cannot go on: {}", node, current_exception_text()));
  log::flush();
  std::_Exit(1);
}

}  // namespace troupe::detail
