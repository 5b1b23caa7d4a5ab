#include "commands.hpp"

int main(int argc, char** argv) {
  troupe::CommandLine program("troupe", "Checks Scribble protocols and looks into running systems");
  troupe::cli::add_check(program);
  troupe::cli::add_fsm(program);
  troupe::cli::add_gen(program);
  troupe::cli::add_replay(program);
  troupe::cli::add_simulate(program);
  troupe::cli::add_keygen(program);
  return program.run(argc, argv);
}
