#pragma once

#include <deque>
#include <map>
#include <string>
#include <vector>

#include "syntax/ast.hpp"

namespace troupe::protocols {

/// A parsed file and the names that it can see.
struct Module {
  ast::Module syntax;
  /// Itself and its imports, by the prefix that reaches them.
  std::map<std::string, const Module*, std::less<>> visible;
  std::map<std::string, const ast::TypeDeclaration*, std::less<>> types;
  std::map<std::string, const ast::ProtocolDeclaration*, std::less<>> protocols;

  /// The module that a name's prefix stands for (or null), and the rest of the name.
  [[nodiscard]] std::pair<const Module*, std::string_view> split(std::string_view name) const;
};

/// A file and all that it imports. Modules may import each other.
struct Modules {
  std::vector<ProtocolSource> sources;
  std::deque<Module> modules;  ///< One for each source that was parsed; the first is the file.
  /// False if a file could not be read to its end, so that its names are unknown.
  bool complete = true;
};

/// Imports are looked for on the path, then beside the file, then where its module's name starts.
Modules read_modules(const std::string& path, const std::vector<std::string>& import_path,
                     Diagnostics& diagnostics, Dialect dialect = Dialect::by_file);
Modules parse_modules(const std::vector<ProtocolSource>& sources, Diagnostics& diagnostics,
                      Dialect dialect = Dialect::by_file);

}  // namespace troupe::protocols
