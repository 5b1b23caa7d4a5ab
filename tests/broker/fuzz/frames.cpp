// The decoders of frames and reports. What decodes must survive being encoded and decoded again.

#include "input.hpp"
#include "src/wire.hpp"

namespace troupe::fuzz {
namespace {

template <class Decode, class Encode>
void round_trip(std::string_view bytes, Decode decode, Encode encode) {
  std::string once;
  try {
    once = encode(decode(bytes));
  } catch (const DecodeError&) {
    return;
  }
  require(once.size() <= bytes.size(), "the encoder writes the shortest form");
  require(encode(decode(once)) == once, "a second round changes nothing");
}

}  // namespace
}  // namespace troupe::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace troupe::bus;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  troupe::fuzz::round_trip(bytes, decode_event, encode_event);
  troupe::fuzz::round_trip(bytes, decode_report, encode_report);
  troupe::fuzz::round_trip(bytes, decode_request, encode_request);
  return 0;
}
