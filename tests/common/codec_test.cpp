#include <gtest/gtest.h>

#include <cmath>
#include <troupe/codec.hpp>
#include <troupe/limits.hpp>

namespace troupe {
namespace {

using namespace std::string_literals;

struct Parcel {
  std::string name;
  std::vector<std::int64_t> sizes;
  TROUPE_FIELDS(name, sizes)
};

TEST(Codec, CarriesEnumsOptionalsAndPairs) {
  enum class Colour : std::uint8_t { red, green };
  using Sample = std::vector<std::pair<Colour, std::optional<std::string>>>;
  const Sample sample = {{Colour::green, "leaf"}, {Colour::red, std::nullopt}};
  EXPECT_EQ(decode<Sample>(encode(sample)), sample);
  EXPECT_THROW(decode<Colour>(encode(256)), DecodeError);
}

TEST(Codec, IntegersSurviveAtEveryWidth) {
  for (int bits = 0; bits < 63; ++bits) {
    const std::int64_t power = std::int64_t{1} << bits;
    for (const std::int64_t number : {power - 1, power, -power, -power - 1}) {
      EXPECT_EQ(decode<std::int64_t>(encode(number)), number);
    }
  }
  EXPECT_EQ(decode<Value>(encode(UINT64_MAX)).as_unsigned(), UINT64_MAX);
  EXPECT_THROW(decode<std::int64_t>(encode(UINT64_MAX)), DecodeError);
  EXPECT_THROW(decode<std::int8_t>(encode(200)), DecodeError);
}

TEST(Codec, RealsStayRealsAndKeepTheirSign) {
  EXPECT_EQ(decode<Value>(encode(1.0)).kind(), Value::Kind::real);
  EXPECT_TRUE(std::signbit(decode<double>(encode(-0.0))));
  EXPECT_EQ(decode<double>(encode(7)), 7.0);
}

TEST(Codec, StructsTravelAsListsOfExactlyTheirFields) {
  const auto parcel = decode<Parcel>(encode(Parcel{"tea", {1, 2}}));
  EXPECT_EQ(parcel.name, "tea");
  EXPECT_EQ(parcel.sizes, (std::vector<std::int64_t>{1, 2}));
  EXPECT_THROW(decode<Parcel>(encode_list("tea")), DecodeError);
}

TEST(Codec, RefusesWhatMsgpackWouldLetPass) {
  EXPECT_THROW(decode<Value>("\xdd\xff\xff\xff\xff"), DecodeError);
  EXPECT_THROW(decode<Value>("\x01\x02"), DecodeError);
  EXPECT_THROW(decode<std::string>(encode(Bytes{1})), DecodeError);
  EXPECT_THROW(decode<Value>(std::string(limits::kPayloadDepth + 1, '\x91') + '\x01'), DecodeError);
  EXPECT_NO_THROW(decode<Value>(std::string(limits::kPayloadDepth, '\x91') + '\x01'));
}

TEST(Codec, EveryCutOfAValueIsRefused) {
  const Value value = Value::List{Value::from_json(R"({"a":[1.5,null,true,-300]})"), Bytes(300),
                                  Value::Extension{3, {1, 2, 3}}};
  const std::string bytes = encode(value);
  EXPECT_EQ(decode<Value>(bytes), value);
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THROW(Reader(std::string_view(bytes).substr(0, size)).skip(), DecodeError) << size;
  }
}

TEST(Value, JsonGoesBothWays) {
  const std::string json = R"({"a\"\n":[1,-2,1.0,null,false,"é"]})";
  EXPECT_EQ(Value::from_json(json).to_json(), json);
  EXPECT_THROW(Value::from_json(std::string(1000, '[')), DecodeError);
}

}  // namespace
}  // namespace troupe
