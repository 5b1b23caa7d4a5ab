#include <iostream>

#include "PingPong.hpp"

// Handler style: one function for each message.
class Ponger : public troupe::Actor<Ponger, PingPong::Server> {
 public:
  void on(PingPong::Server& c, PingPong::Client::ping m) { c.Client.pong(m.text + ", world"); }
};

// Direct style: the role reads like its protocol.
void play(PingPong::Client& c) {
  c.Server.ping("hello");
  std::cout << c.receive<PingPong::Server::pong>().text << '\n';
}

int main() {
  troupe::Node node;
  node.host<Ponger>("Ponger");
  node.host("Pinger", play);
  node.create<PingPong>().check();
}
