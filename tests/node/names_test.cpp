#include <gtest/gtest.h>

#include "Awkward.hpp"
#include "cluster.hpp"

namespace troupe::test {
namespace {

// Each sender's fields have its own names, and none where its messages disagree.
static_assert(Renamed::A::tally{1}.pings == 1 && Renamed::B::tally{2}.pongs == 2);
constexpr Renamed::A::pair kRenamedPair{1, 2, 3};
static_assert(kRenamedPair.value1 == 1 && kRenamedPair.value2 == 2 && kRenamedPair.z == 3);

class GeneratedNames : public Cluster {};
RUN_BOTH_WAYS(GeneratedNames);

TEST_P(GeneratedNames, DigitsKeywordsAndReusedLabelsCarryTheirPayloads) {
  near().host("First", [&](class_::int_& c) {
    c.send_.m1(1);
    c.send_.m007();
    c.send_.message("no label");
    EXPECT_EQ(c.receive<class_::send::delete_>().errno_, 2.5);
    EXPECT_EQ(c.receive<class_::std_::value>().value, 3);
    EXPECT_EQ(c.receive<class_::std_::value_2>().value, "four");
    const auto last = c.receive<class_::std_::value_3>();
    EXPECT_EQ(last.value.at(0).y, 6);
    EXPECT_EQ(last.value2.at("day"), Value(7));
    c.std_.Hello();
  });
  far().host("Second", [](class_::send& c) {
    EXPECT_EQ(c.receive<class_::int_::m1>().this_, 1);
    c.receive<class_::int_::m007>();
    EXPECT_EQ(c.receive<class_::int_::message>().value, "no label");
    c.int_.delete_(true, 2.5);
    c.std_.send();
  });
  far().host("Third", [](class_::std_& c) {
    c.receive<class_::send::send_>();
    c.int_.value(3);
    c.int_.value_2("four");
    c.int_.value_3({{5, 6}}, {{"day", Value(7)}});
    c.receive<class_::int_::Hello>();
  });
  EXPECT_NO_THROW(near().create<class_>().check());
}

}  // namespace
}  // namespace troupe::test
