#pragma once

#include <set>
#include <string>
#include <string_view>
#include <troupe/detail/outline.hpp>

/// How a protocol's names, types and text are written in C++.
namespace troupe::protocols {

/// Hands out the identifiers of one C++ scope.
class CppScope {
 public:
  /// `taken` is a list of names that the scope has already, with spaces between them.
  /// `is_refused` tells further names that cannot stand there.
  explicit CppScope(std::string_view taken = {}, bool (*is_refused)(std::string_view) = nullptr);

  /// The name itself if C++ allows it and it is free. An empty name becomes `message`, one that
  /// starts with a digit or an underscore gets `m` in front, and a keyword, a macro or a taken
  /// name `_` behind. A prime becomes `_`.
  std::string claim(std::string_view name);
  void reserve(const std::string& identifier) { taken_.insert(identifier); }

 private:
  std::set<std::string, std::less<>> taken_;
  bool (*is_refused_)(std::string_view);
};

/// Throws Error for a `data <cpp>` declaration whose text is not a type name.
std::string cpp_type(const Type& type);
/// Adds the headers that the type's `data <cpp>` declarations name, as `#include` spells them.
void collect_headers(const Type& type, std::set<std::string>& headers);
/// Reserves the global names that the type's `data <cpp>` declarations bring in.
void reserve_globals(const Type& type, CppScope& scope);
/// The code, with any macros that have these names put aside for its length.
std::string without_macros(const std::set<std::string>& names, const std::string& code);
std::string cpp_string(std::string_view text);
bool is_cpp_namespace(std::string_view name);

}  // namespace troupe::protocols
