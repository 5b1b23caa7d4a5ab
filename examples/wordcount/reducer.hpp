#pragma once

#include <troupe/registry.hpp>

namespace wordcount {

inline constexpr const char* kReducerType = "wordcount.Reducer";

/// ASCII white space, at which words are split.
inline bool is_space(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }

void host_reducer(troupe::Registry& registry);

}  // namespace wordcount
