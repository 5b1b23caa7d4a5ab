// The text that users write: key lists and AMQP URLs.

#include "src/amqp/settings.hpp"

#include <troupe/detail/text.hpp>

#include "input.hpp"
#include "src/server/key_list.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace troupe;
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  try {
    const std::string text = text::normalise("ann " + std::string(39, '0') + bytes);
    fuzz::require(bus::KeyList::parse(text, "").size() > 0, "a key list is never empty");
  } catch (const Error&) {
  }
#ifdef TROUPE_AMQP
  for (const char* scheme : {"amqp://", "amqps://"}) {
    try {
      const auto settings = bus::AmqpSettings::from({scheme + bytes});
      fuzz::require(!settings.members.empty(), "a URL names a host");
      fuzz::require(settings.inbox(std::string(limits::kNameBytes, 'n')).size() <= 255,
                    "the longest name fits AMQP");
    } catch (const Error&) {
    }
  }
#endif
  return 0;
}
