// Another release's runtime, of which nothing may run in this one's node.

#include <cstdlib>

[[gnu::constructor]] void start_other_runtime() { std::abort(); }
