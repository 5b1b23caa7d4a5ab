#include "wire/frame.hpp"

#include <endian.h>
#include <fmt/core.h>

#include <cstring>

namespace troupe::detail {

void write_link_header(char* out, const LinkHeader& header) {
  constexpr char kUint64Tag = '\xcf';
  *out++ = static_cast<char>(kWireVersion);
  *out++ = static_cast<char>(header.kind);
  for (const std::uint64_t number :
       {header.epoch, header.peer_epoch, header.sequence, header.acknowledged}) {
    const std::uint64_t big_endian = htobe64(number);
    *out++ = kUint64Tag;
    std::memcpy(out, &big_endian, sizeof big_endian);
    out += sizeof big_endian;
  }
}

std::string link_frame(const LinkHeader& header) {
  std::string frame(kLinkHeaderBytes, '\0');
  write_link_header(frame.data(), header);
  return frame;
}

std::string start_frame(FrameKind kind) {
  return {static_cast<char>(kWireVersion), static_cast<char>(kind)};
}

FrameKind read_frame_kind(Reader& in) {
  if (const std::uint64_t version = in.natural(); version != kWireVersion) {
    throw DecodeError(
        fmt::format("it has wire version {}, and this node speaks {}", version, kWireVersion));
  }
  const std::uint64_t kind = in.natural();
  if (kind > static_cast<std::uint64_t>(FrameKind::piece)) {
    throw DecodeError(fmt::format("frame kind {} is unknown", kind));
  }
  return static_cast<FrameKind>(kind);
}

LinkHeader read_link_header(FrameKind kind, Reader& in) {
  return {kind, in.natural(), in.natural(), in.natural(), in.natural()};
}

}  // namespace troupe::detail
