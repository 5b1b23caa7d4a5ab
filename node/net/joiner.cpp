#include "net/joiner.hpp"

#include <troupe/limits.hpp>

#include "net/splitter.hpp"

namespace troupe::detail {

std::optional<std::string> Joiner::add(Reader& piece) {
  const SessionId stream = Codec<SessionId>::read(piece);
  const std::uint64_t left = piece.natural();
  const std::string_view bytes = piece.bytes();
  if (bytes.empty()) {
    partial_.erase(stream);
    return std::nullopt;
  }
  std::string& record = partial_[stream];
  if (partial_.size() > Splitter::kMostUnderWay) {
    throw DecodeError("too many records are in pieces at once");
  }
  if (left > limits::kBodyBytes || record.size() + bytes.size() + left > limits::kBodyBytes) {
    throw DecodeError("a record in pieces is past the limit");
  }
  if (record.empty()) record.reserve(bytes.size() + left);
  record += bytes;
  if (left > 0) return std::nullopt;
  return std::move(partial_.extract(stream).mapped());
}

}  // namespace troupe::detail
