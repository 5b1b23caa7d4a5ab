#pragma once

#include <string>
#include <zmq.hpp>

namespace troupe::bus {

/// Binds the socket and returns the URL with the real port. Throws an Error that says what to do.
std::string listen_on(zmq::socket_t& socket, const std::string& url, bool beyond_loopback_allowed);

}  // namespace troupe::bus
