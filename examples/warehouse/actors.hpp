#pragma once

#include <troupe/registry.hpp>

/// Hosts Warehouse, Customer, Authenticator and Shop.
void host_warehouse(troupe::Registry& registry);
