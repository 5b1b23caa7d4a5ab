#pragma once

#include <troupe/detail/ignored_hooks.hpp>
#include <troupe/version.hpp>

namespace troupe {

enum class Instances : std::uint8_t {
  on_demand,     ///< A new actor for each invitation.
  one_per_node,  ///< One actor, made at once, takes all of this node's invitations.
};

namespace detail {

struct ActorType {
  std::string name;
  Instances instances = Instances::on_demand;
  std::function<std::unique_ptr<ActorBase>()> make;
  std::vector<RoleBinding> roles;
};

}  // namespace detail

/// A role of a protocol that was loaded at run time.
struct DynamicRole {
  Protocol protocol;
  std::string role;
};

/// Takes actor types by name. A Node is one.
class Registry {
 public:
  virtual ~Registry() = default;

  /// A class derived from `Actor`. Each actor is constructed from copies of the arguments.
  template <class A, class... Arguments>
  requires(!detail::IgnoresHooks<A>) void host(std::string type, Arguments... arguments) {
    add(typed<A>(std::move(type), Instances::on_demand, std::move(arguments)...));
  }
  template <class A, class... Arguments>
  requires(!detail::IgnoresHooks<A>) void host_one_per_node(std::string type,
                                                            Arguments... arguments) {
    add(typed<A>(std::move(type), Instances::one_per_node, std::move(arguments)...));
  }
  /// The same for a class with members that look like hooks and are not. The warning is given at
  /// the call, since compilers give none inside an installed header.
  template <class A, class... Arguments, class Ignored = detail::IgnoredHooks<A>>
  requires detail::IgnoresHooks<A>
  [[deprecated("a member that looks like a hook will never run")]] void host(
      std::string type, Arguments... arguments) {
    add(typed<A>(std::move(type), Instances::on_demand, std::move(arguments)...));
  }
  template <class A, class... Arguments, class Ignored = detail::IgnoredHooks<A>>
  requires detail::IgnoresHooks<A>
  [[deprecated("a member that looks like a hook will never run")]] void host_one_per_node(
      std::string type, Arguments... arguments) {
    add(typed<A>(std::move(type), Instances::one_per_node, std::move(arguments)...));
  }
  /// A function `void(SomeRole& c, start arguments...)` that plays one role in direct style.
  template <class Function>
  void host(std::string type, Function play) {
    host_function(std::move(type), std::function(std::move(play)));
  }

  /// The dynamic API, in direct style and in handler style.
  void host_dynamic(std::string type, const std::vector<DynamicRole>& roles,
                    std::function<void(Role&)> play);
  void host_dynamic(std::string type, const std::vector<DynamicRole>& roles,
                    std::function<std::unique_ptr<DynamicActor>()> make,
                    Instances instances = Instances::on_demand);

  /// What all of the above come to.
  virtual void add(detail::ActorType type) = 0;

 private:
  template <class A, class... Arguments>
  static detail::ActorType typed(std::string type, Instances instances, Arguments... arguments) {
    return {std::move(type), instances,
            [arguments...]() -> std::unique_ptr<ActorBase> {
              return std::unique_ptr<ActorBase>(new A(arguments...));
            },
            detail::bind_roles<A>(typename A::troupe_roles{})};
  }

  template <class R, class... Arguments>
  void host_function(std::string type, std::function<void(R&, Arguments...)> play) {
    add(typed<detail::FunctionActor<R, Arguments...>>(std::move(type), Instances::on_demand,
                                                      std::move(play)));
  }
};

}  // namespace troupe

/// Makes a shared library loadable by `troupe-node`, given a `void function(troupe::Registry&)`.
#define TROUPE_LIBRARY(function)                                                           \
  extern "C" __attribute__((visibility("default"))) const char* troupe_library_version() { \
    return ::troupe::kVersion;                                                             \
  }                                                                                        \
  extern "C" __attribute__((visibility("default"))) void troupe_library_host(              \
      ::troupe::Registry& registry) {                                                      \
    function(registry);                                                                    \
  }
