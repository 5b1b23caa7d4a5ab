#include "commands.hpp"

int main(int argc, char** argv) {
  troupe::CommandLine program("troupe", "Checks Scribble protocols and looks into running systems");
  return program.run(argc, argv);
}
