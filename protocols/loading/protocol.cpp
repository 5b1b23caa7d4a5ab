#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <troupe/detail/text.hpp>
#include <troupe/protocol.hpp>

#include "loading/instance.hpp"
#include "projection/local_text.hpp"

namespace troupe {

/// The states of one file's protocols live and die together, since protocols may call each other.
struct Protocol::State {
  static constexpr std::size_t kCachedInstances = 16;

  static std::vector<Protocol> offer(protocols::Program compiled) {
    const auto program = std::make_shared<const protocols::Program>(std::move(compiled));
    const auto family = std::make_shared<std::vector<State>>(program->entries.size());
    std::vector<Protocol> offered;
    for (std::size_t at = 0; at < family->size(); ++at) {
      State& state = (*family)[at];
      state.program = program;
      state.entry = &program->entries[at];
      state.family = family->data();
      if (state.entry->is_offered) offered.push_back(Protocol({family, &state}));
    }
    return offered;
  }

  static Protocol select(const std::vector<Protocol>& all, std::string_view name,
                         const std::string& path) {
    std::vector<std::string> names;
    for (const Protocol& protocol : all) {
      const std::string& module =
          protocol.state_->program->modules.modules.front().syntax.name.text;
      if (protocol.name() == name || module + "." + protocol.name() == name) return protocol;
      names.push_back(protocol.name());
    }
    throw ProtocolError(
        fmt::format("{}:1:1: error: there is no protocol {} that can run; the file has {}",
                    text::printable(path), text::printable(name),
                    names.empty() ? "none that is not aux" : text::join(names, ", ")));
  }

  std::shared_ptr<const protocols::Program> program;
  const protocols::Program::Entry* entry = nullptr;
  const State* family = nullptr;

  mutable std::mutex mutex;
  /// The most recently used comes last.
  mutable std::vector<std::shared_ptr<const protocols::Instance>> instances;
  /// Without parameters there is one instance for good, which needs no lock once it is there.
  mutable std::atomic<bool> is_settled = false;
};

std::vector<Protocol> Protocol::load_all(const std::string& path, const LoadOptions& options) {
  protocols::Diagnostics diagnostics;
  return State::offer(compile(read_modules(path, options.import_path, diagnostics, options.dialect),
                              options, diagnostics, protocols::Risks::warn));
}

Protocol Protocol::load(const std::string& path, std::string_view name,
                        const LoadOptions& options) {
  return State::select(load_all(path, options), name, path);
}

std::vector<Protocol> Protocol::parse_all(const std::vector<ProtocolSource>& sources,
                                          const LoadOptions& options) {
  protocols::Diagnostics diagnostics;
  return State::offer(compile(parse_modules(sources, diagnostics, options.dialect), options,
                              diagnostics, protocols::Risks::warn));
}

Protocol Protocol::parse(const std::vector<ProtocolSource>& sources, std::string_view name,
                         const LoadOptions& options) {
  const std::vector<Protocol> all = parse_all(sources, options);
  return State::select(all, name, sources[0].path);
}

const std::string& Protocol::name() const { return state_->entry->protocol.name(); }
const std::string& Protocol::digest() const { return state_->entry->digest; }
const std::vector<ProtocolSource>& Protocol::sources() const {
  return state_->program->modules.sources;
}
const std::vector<Parameters>& Protocol::explored() const {
  return state_->entry->coverage.explored;
}
const std::vector<Parameters>& Protocol::unexplored() const {
  return state_->entry->coverage.unexplored;
}
const std::vector<Parameters>& Protocol::sampled() const { return state_->entry->coverage.sampled; }
const protocols::Outline& Protocol::outline() const { return state_->entry->protocol.outline; }

std::shared_ptr<const protocols::Instance> Protocol::instance(const Parameters& values) const {
  auto& instances = state_->instances;
  if (values.empty() && state_->is_settled.load(std::memory_order_acquire))
    return instances.front();
  const std::lock_guard lock(state_->mutex);
  const auto known = std::find_if(instances.begin(), instances.end(),
                                  [&](const auto& each) { return each->parameters() == values; });
  if (known != instances.end()) {
    if (known + 1 != instances.end()) std::rotate(known, known + 1, instances.end());
    return instances.back();
  }
  instances.push_back(instantiate(state_->program, state_->entry->protocol, values));
  if (instances.size() > State::kCachedInstances) instances.erase(instances.begin());
  state_->is_settled.store(values.empty(), std::memory_order_release);
  return instances.back();
}

std::string Protocol::projection(std::string_view role) const {
  const protocols::RoleId id = outline().find_role(role);
  if (id == protocols::kNone || !outline().roles[id].has_machine) {
    std::vector<std::string> names;
    for (const protocols::RoleInfo& each : outline().roles) {
      if (each.has_machine) names.push_back(each.name);
    }
    throw Error(fmt::format("there is no role {} in {}; it has {}", text::printable(role), name(),
                            text::join(names, ", ")));
  }
  const protocols::Program& program = *state_->program;
  std::vector<const protocols::GlobalProtocol*> all = {&state_->entry->protocol};
  std::string parts = local_protocol(*all[0], id, digest());
  for (const std::size_t callee : with_callees(program, state_->entry->callees)) {
    all.push_back(&program.entries[callee].protocol);
    parts += "\n" + local_protocol(*all.back(), protocols::kNone, program.entries[callee].digest);
  }
  const std::string types = type_declarations(all);
  return "// Written by 'troupe project'. Each @ gives the statement's line in the global "
         "protocol.\n" +
         types + (types.empty() ? "" : "\n") + parts;
}

Protocol Protocol::callee(std::uint32_t call) const {
  return Protocol({state_, state_->family + state_->entry->callees.at(call)});
}

}  // namespace troupe
