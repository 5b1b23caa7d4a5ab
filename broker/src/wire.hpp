#pragma once

#include <string>

#include "src/circuit.hpp"

/// The frames between a client and troupe-broker, as docs/wire-bus.md gives them. Decoded values
/// point into the frame, and every fault throws DecodeError.
namespace troupe::bus {

inline constexpr char kWireVersion = 1;
/// The largest body, with room for the names around it.
inline constexpr std::size_t kFrameBytes = limits::kBodyBytes + 4096;

std::string encode_request(const Request& request);
std::string encode_event(const Event& event);
std::string encode_report(const BusReport& report);

Request decode_request(std::string_view frame);
Event decode_event(std::string_view frame);
BusReport decode_report(std::string_view bytes);

std::string_view name_of(Verb verb);
std::string_view name_of(ExchangeKind kind);

}  // namespace troupe::bus
