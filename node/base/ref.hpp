#pragma once

#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <boost/smart_ptr/intrusive_ref_counter.hpp>

namespace troupe::detail {

/// A base for objects that `Ref` shares. They stay on one thread, so the count is not atomic.
template <class T>
using Counted = boost::intrusive_ref_counter<T, boost::thread_unsafe_counter>;

template <class T>
using Ref = boost::intrusive_ptr<T>;

}  // namespace troupe::detail
