#pragma once

namespace troupe::detail {

class Worker;

/// Makes the worker answer `troupe sessions`, `trace` and `dashboard`. Call it before the worker's
/// thread starts.
void attach_inspector(Worker& worker);

}  // namespace troupe::detail
