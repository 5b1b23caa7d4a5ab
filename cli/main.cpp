#include "commands.hpp"

int main(int argc, char** argv) {
  troupe::CommandLine program("troupe", "Checks Scribble protocols and looks into running systems");
  troupe::cli::add_check(program);
  troupe::cli::add_project(program);
  troupe::cli::add_fsm(program);
  troupe::cli::add_gen(program);
  troupe::cli::add_replay(program);
  troupe::cli::add_simulate(program);
  troupe::cli::add_keygen(program);
  troupe::cli::add_sessions(program);
  troupe::cli::add_trace(program);
  troupe::cli::add_dashboard(program);
  troupe::cli::add_protocols(program);
  return program.run(argc, argv);
}
