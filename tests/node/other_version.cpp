// An actor library as another release would have built it.

#include <cstdlib>

extern "C" const char* troupe_library_version() { return "99.0.0"; }

extern "C" void troupe_library_host(void* /*registry*/) { std::abort(); }
