#pragma once

#include <string>

namespace troupe::bus {

/// This process's limit of open files.
int descriptor_limit();
/// Such as `the broker is out of file descriptors; …`, with the limit and the cure.
std::string out_of_descriptors(std::string_view who = "this process");
/// Finds out by opening that many, and closing them.
bool can_open_descriptors(int count);

}  // namespace troupe::bus
