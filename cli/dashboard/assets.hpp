#pragma once

#include "http/http_server.hpp"

namespace troupe::inspect {

/// The page's own files, compiled in. Null for a path that names none.
const http::Response* find_asset(std::string_view path);

}  // namespace troupe::inspect
