#include "greeter.hpp"

#include <gtest/gtest.h>

#include <troupe/testing.hpp>

TEST(Greeter, WelcomesAVisitorByName) {
  troupe::TestBed bed;
  bed.node().host<Greeter>("Greeter");
  bed.node().host("Ada", [](Greeting::Visitor& c) {
    c.Host.hello("Ada");
    EXPECT_EQ(c.receive<Greeting::Host::welcome>().text, "Hello, Ada!");
  });
  EXPECT_TRUE(bed.node().create<Greeting>().wait().ok());
}
