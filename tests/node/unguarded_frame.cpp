// Built without stack probes, as a library from elsewhere may be.

#include <array>

namespace troupe::test {

char touch_far_end_of_large_frame() {
  std::array<volatile char, 700'000> frame;  // NOLINT(*-member-init): filling it would probe it.
  frame[0] = 1;
  return frame[0];
}

}  // namespace troupe::test
