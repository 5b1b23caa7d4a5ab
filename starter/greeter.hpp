#pragma once

#include "Greeting.hpp"

class Greeter : public troupe::Actor<Greeter, Greeting::Host> {
 public:
  void on(Greeting::Host& c, const Greeting::Visitor::hello& m) {
    c.Visitor.welcome("Hello, " + m.name + "!");
  }
};
