#pragma once

#include <troupe/command_line.hpp>

/// Each function adds one subcommand to `troupe`, and has a file of its own.
namespace troupe::cli {}  // namespace troupe::cli
