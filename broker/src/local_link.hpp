#pragma once

#include <string>

#include "src/link.hpp"

namespace troupe::bus {

/// Links to this process's exchanges of that name. They last as long as any link or maker does.
LinkMaker local_links(const std::string& name);

}  // namespace troupe::bus
