#pragma once

#include <memory>
#include <troupe/detail/monitor.hpp>

#include "loading/program.hpp"

namespace troupe::protocols {

/// Throws Error for a missing or unknown parameter, and ProtocolError for an index that fails.
std::shared_ptr<const Instance> instantiate(std::shared_ptr<const Program> program,
                                            const GlobalProtocol& protocol,
                                            const Parameters& values);

}  // namespace troupe::protocols
