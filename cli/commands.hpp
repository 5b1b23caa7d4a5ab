#pragma once

#include <troupe/command_line.hpp>

/// Each function adds one subcommand to `troupe`, and has a file of its own.
namespace troupe::cli {

void add_check(CommandLine& program);
void add_dashboard(CommandLine& program);
void add_fsm(CommandLine& program);
void add_gen(CommandLine& program);
void add_project(CommandLine& program);
void add_protocols(CommandLine& program);
void add_replay(CommandLine& program);
void add_simulate(CommandLine& program);
void add_keygen(CommandLine& program);
void add_sessions(CommandLine& program);
void add_trace(CommandLine& program);

}  // namespace troupe::cli
