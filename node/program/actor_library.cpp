#include "program/actor_library.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include "program/needed_libraries.hpp"

namespace troupe {
namespace {

struct TypeCollector final : Registry {
  void add(detail::ActorType type) override { types.push_back(std::move(type)); }
  std::vector<detail::ActorType> types;
};

std::string_view major_and_minor(std::string_view version) {
  return version.substr(0, version.rfind('.'));
}

Error built_for_another(const std::string& path, std::string_view version) {
  return Error(fmt::format("{} was built for Troupe {}, and this node is {}; rebuild it", path,
                           version, kVersion));
}

// Loading would run the library's initialisers, and those of the other Troupe if it is still
// installed, against this one's code.
void check_linked_version(const std::string& path) {
  constexpr std::string_view kBeforeVersion = ".so.";
  for (const std::string& name : needed_libraries(path)) {
    const std::size_t at = name.find(kBeforeVersion);
    if (!name.starts_with("libtroupe-") || at == std::string::npos) continue;
    const std::string version = name.substr(at + kBeforeVersion.size());
    if (version != major_and_minor(kVersion)) throw built_for_another(path, version);
  }
}

}  // namespace

std::vector<detail::ActorType> load_actor_library(const std::string& path) {
  check_linked_version(path);
  // Without a slash, dlopen would search the system's folders and not this one.
  const std::string file = path.find('/') == std::string::npos ? "./" + path : path;
  // Never closed: actors, and exceptions of their types, may live until the process ends.
  void* const library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) {
    const std::string_view cause = dlerror();
    const bool is_other_version = cause.find("libtroupe-") != std::string_view::npos ||
                                  cause.find("_ZN6troupe") != std::string_view::npos;
    throw Error(fmt::format(
        "cannot load {}: {}; {}", path, cause,
        is_other_version
            ? fmt::format("it was built for another version, so rebuild it against Troupe {}",
                          kVersion)
            : "give --load the path of an actor library, such as build/lib/troupe/warehouse.so"));
  }
  const auto version =
      reinterpret_cast<const char* (*)()>(dlsym(library, "troupe_library_version"));
  const auto host = reinterpret_cast<void (*)(Registry&)>(dlsym(library, "troupe_library_host"));
  if (version == nullptr || host == nullptr) {
    throw Error(fmt::format(
        "{} is not an actor library; add TROUPE_LIBRARY(function) to its source", path));
  }
  if (major_and_minor(version()) != major_and_minor(kVersion)) {
    throw built_for_another(path, version());
  }
  TypeCollector collector;
  host(collector);
  return std::move(collector.types);
}

}  // namespace troupe
