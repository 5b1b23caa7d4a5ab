#pragma once

#include <troupe/codec.hpp>

struct Point {
  int x = 0;
  int y = 0;
  TROUPE_FIELDS(x, y)
};
