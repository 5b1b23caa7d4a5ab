#pragma once

#include <troupe/codec.hpp>

struct Point {
  double x = 0, y = 0;
  TROUPE_FIELDS(x, y)
};
