#pragma once

#include <string>

#include "src/link.hpp"

namespace troupe::bus {

/// Links to a troupe-broker, all for one address. Throws Error for a wrong URL or key file.
LinkMaker zeromq_links(const std::string& url, const BusOptions& options);

}  // namespace troupe::bus
