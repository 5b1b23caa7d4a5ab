#include <iostream>

#include "greeter.hpp"

void visit(Greeting::Visitor& c, const std::string& name) {
  c.Host.hello(name);
  std::cout << c.receive<Greeting::Host::welcome>().text << '\n';
}

int main(int argc, char** argv) {
  troupe::Node node;
  node.host<Greeter>("Greeter");
  node.host("Guest", visit);
  const std::string name = argc > 1 ? argv[1] : "world";
  // The node logs a violation, such as an empty name, with the protocol line that it broke.
  return node.create<Greeting>({troupe::Player("Visitor").with(name)}).wait().ok() ? 0 : 1;
}
