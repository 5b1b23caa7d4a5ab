#include "syntax/modules.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "syntax/limits.hpp"
#include "syntax/nuscr.hpp"
#include "syntax/parser.hpp"

namespace troupe::protocols {
namespace {

std::string last_part(const std::string& name, char separator) {
  return name.substr(name.rfind(separator) + 1);
}

class Loader {
 public:
  Loader(Diagnostics& diagnostics, Dialect dialect)
      : diagnostics_(diagnostics), dialect_(dialect) {}

  /// `read` gives the normalised text, or throws Error.
  template <class Read>
  Module& add(const std::string& path, Read read) {
    const auto file = static_cast<std::uint32_t>(result_.sources.size());
    result_.sources.push_back({path, {}});
    Module& module = result_.modules.emplace_back();
    try {
      ProtocolSource& source = result_.sources.back();
      source.text = read();
      if (dialect_ == Dialect::nuscr) mark_as_nuscr(source);
      module.syntax = parse_module(source.text, file, is_nuscr(source), diagnostics_);
      by_name_.emplace(module.syntax.name.text, &module);
    } catch (const Fault& fault) {
      fail(fault.position(), fault.what());
    } catch (const Error& error) {
      fail({file, 1, 1}, error.what());
    }
    return module;
  }

  Module& read(const std::string& path) {
    return add(path, [&] { return text::read_file(path, kFileBytes); });
  }

  /// With no folders, imports must be among the modules already added.
  Modules link(const std::vector<std::string>& folders) {
    // Reading an import adds to the modules.
    for (std::size_t at = 0; at < result_.modules.size(); ++at) {
      Module& module = result_.modules[at];
      index_members(module);
      const std::string& name = module.syntax.name.text;
      if (!name.empty()) module.visible = {{name, &module}, {last_part(name, '.'), &module}};
      for (const ast::Import& import : module.syntax.imports) link(module, import, folders);
    }
    return std::move(result_);
  }

 private:
  void fail(Position position, std::string text) {
    diagnostics_.error(position, std::move(text));
    result_.complete = false;
  }

  void index_members(Module& module) {
    const auto declare = [&](auto& table, const auto& declaration) {
      const auto [known, added] = table.emplace(declaration.name.text, &declaration);
      if (added) return;
      diagnostics_.error(declaration.name.position,
                         fmt::format("{} is already declared, at line {}", declaration.name.text,
                                     known->second->name.position.line));
    };
    for (const auto& type : module.syntax.types) declare(module.types, type);
    for (const auto& protocol : module.syntax.protocols) {
      // A role's own part is never called, and may share its name with a protocol that is.
      if (!protocol.projection || protocol.is_auxiliary) declare(module.protocols, protocol);
    }
  }

  void link(Module& module, const ast::Import& import, const std::vector<std::string>& folders) {
    const ast::Name& prefix = import.alias.text.empty() ? import.module : import.alias;
    if (const auto known = module.visible.find(prefix.text); known != module.visible.end()) {
      return diagnostics_.error(
          prefix.position, fmt::format("{} is already the name of {}", prefix.text,
                                       known->second == &module ? "this module" : "an import"));
    }
    if (const Module* found = find(import.module, folders)) module.visible[prefix.text] = found;
  }

  const Module* find(const ast::Name& name, const std::vector<std::string>& folders) {
    if (const auto known = by_name_.find(name.text); known != by_name_.end()) return known->second;
    by_name_[name.text] = nullptr;
    std::string relative = name.text;
    std::replace(relative.begin(), relative.end(), '.', '/');
    for (const char* extension : {".scr", ".nuscr"}) {
      for (const std::string& folder : folders) {
        const std::string path = (folder == "." ? "" : folder + "/") + relative + extension;
        if (access(path.c_str(), F_OK) == 0) return read_import(name, path);
      }
    }
    fail(name.position, folders.empty()
                            ? fmt::format("no source declares the module {}", name.text)
                            : fmt::format("cannot find {}.scr in {}; name its folder with -I",
                                          relative, text::join(folders, " or ")));
    return nullptr;
  }

  const Module* read_import(const ast::Name& name, const std::string& path) {
    if (result_.modules.size() >= kModules) {
      fail(name.position, fmt::format("the imports pass the limit of {} modules", kModules));
      return nullptr;
    }
    const Module& found = read(path);
    const std::string& declared = found.syntax.name.text;
    if (declared != name.text && result_.complete) {
      fail(name.position, fmt::format("{} must start with 'module {};', but it declares {}", path,
                                      name.text, declared.empty() ? "no module" : declared));
    }
    return by_name_[name.text] = &found;
  }

  Diagnostics& diagnostics_;
  Dialect dialect_;
  Modules result_;
  std::map<std::string, const Module*> by_name_;
};

std::vector<std::string> import_folders(const std::string& path, const std::string& module,
                                        std::vector<std::string> folders) {
  const std::size_t slash = path.rfind('/');
  const std::string beside = slash == std::string::npos ? "." : path.substr(0, slash);
  std::string root = beside;
  for (std::size_t dot = module.rfind('.'); dot != std::string::npos;
       dot = module.rfind('.', dot - 1)) {
    const std::size_t parent = root.rfind('/');
    const bool can_strip = parent != std::string::npos && parent != 0 && !root.ends_with(".");
    root = can_strip ? root.substr(0, parent) : root + "/..";
  }
  for (const std::string& folder : {beside, root}) {
    if (std::find(folders.begin(), folders.end(), folder) == folders.end())
      folders.push_back(folder);
  }
  return folders;
}

}  // namespace

std::pair<const Module*, std::string_view> Module::split(std::string_view name) const {
  const std::size_t dot = name.rfind('.');
  if (dot == std::string_view::npos) return {this, name};
  const auto found = visible.find(name.substr(0, dot));
  return {found == visible.end() ? nullptr : found->second, name.substr(dot + 1)};
}

Modules read_modules(const std::string& path, const std::vector<std::string>& import_path,
                     Diagnostics& diagnostics, Dialect dialect) {
  Loader loader(diagnostics, dialect);
  const ast::Name& name = loader.read(path).syntax.name;
  const std::string expected =
      last_part(name.text, '.') + (path.ends_with(".nuscr") ? ".nuscr" : ".scr");
  if (!name.text.empty() && last_part(path, '/') != expected) {
    diagnostics.warning(name.position,
                        fmt::format("the module {} can be imported only from a file named {}",
                                    name.text, expected));
  }
  return loader.link(import_folders(path, name.text, import_path));
}

Modules parse_modules(const std::vector<ProtocolSource>& sources, Diagnostics& diagnostics,
                      Dialect dialect) {
  if (sources.empty()) throw Error("a protocol needs at least one source");
  Loader loader(diagnostics, dialect);
  for (const ProtocolSource& source : sources) {
    loader.add(source.path, [&] {
      if (source.text.size() > kFileBytes) {
        throw Error(fmt::format("the text is larger than the limit of {} bytes", kFileBytes));
      }
      return text::normalise(source.text);
    });
  }
  return loader.link({});
}

}  // namespace troupe::protocols
