#pragma once

#include <troupe/detail/message_type.hpp>

namespace troupe::detail {

/// A view of a message's values: a C++ value, its encoding, or both. An act has neither.
struct Payload {
  const MessageType* type = nullptr;
  void* value = nullptr;
  std::string_view bytes{};

  /// A value that has not been encoded yet is encoded into `buffer`.
  std::string_view encoded(std::string& buffer) const {
    if (type == nullptr || !bytes.empty()) return bytes;
    buffer.clear();
    Writer out(buffer);
    type->encode(value, out);
    return buffer;
  }
};

}  // namespace troupe::detail
