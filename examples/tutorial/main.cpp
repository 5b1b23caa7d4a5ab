#include <iostream>
#include <troupe/command_line.hpp>

#include "Guess.hpp"

void host_actors(troupe::Registry& registry);

int main(int argc, char** argv) {
  std::int64_t secret = 42;
  troupe::NodeOptions options;
  troupe::CommandLine program("guess", "Plays one guessing game");
  program.option("--secret", secret, "The number to find");
  troupe::add_node_flags(program, options);
  program.action([&] {
    troupe::Node node(options);
    if (node.embedded()) host_actors(node);
    const troupe::Cast cast = {troupe::Player("Guesser", "Bisector").with(1, 100),
                               troupe::Player("Keeper", "Oracle").with(secret)};
    node.create<Guess>(cast).check();
    std::cout << "game over\n";
    return 0;
  });
  return program.run(argc, argv);
}
