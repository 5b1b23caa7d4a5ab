#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <troupe/detail/generate.hpp>
#include <troupe/detail/text.hpp>

#include "generate/cpp_spelling.hpp"
#include "generate/system_names.hpp"

namespace troupe::protocols {
namespace {

// The members of troupe::Role, which a generated role must not hide.
constexpr std::string_view kRoleMembers =
    "Role session role_name index sender_index parameter arguments actor_of finished allowed send "
    "disconnect introduce call receive receive_from can_receive sleep defer defer_always close "
    "cancel";

bool is_sending(const Interaction& act) {
  return act.kind == ActionKind::send || act.kind == ActionKind::connect;
}

bool is_receiving(const Interaction& act) {
  return act.kind == ActionKind::receive || act.kind == ActionKind::accept;
}

/// Writes one protocol: a struct that holds its roles, a struct for each message, and each role.
class ProtocolWriter {
 public:
  ProtocolWriter(std::string& out, const Outline& outline, std::string name, std::string messages,
                 std::string scope)
      : out_(out),
        outline_(outline),
        name_(std::move(name)),
        messages_(std::move(messages)),
        scope_(std::move(scope)),
        sent_by_(outline.roles.size()),
        acts_of_(outline.roles.size()) {
    name_roles();
    name_messages();
  }

  void write(const std::string& loader) {
    write_protocol(loader);
    for (RoleId role = 0; role < outline_.roles.size(); ++role) write_messages(role);
    for (RoleId role = 0; role < outline_.roles.size(); ++role) write_role(role);
  }

 private:
  template <class... Arguments>
  void line(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    out_ += fmt::format(format, std::forward<Arguments>(arguments)...);
    out_ += '\n';
  }

  [[nodiscard]] bool has_alias(RoleId role) const {
    return outline_.roles[role].alias != outline_.roles[role].name;
  }

  void name_roles() {
    CppScope scope("protocol " + name_);
    for (const RoleInfo& role : outline_.roles) role_names_.push_back(scope.claim(role.name));
    for (RoleId role = 0; role < outline_.roles.size(); ++role) {
      aliases_.push_back(has_alias(role) ? scope.claim(outline_.roles[role].alias) : "");
    }
  }

  // A label's second set of payload types is `label_2`, so that no call is ever ambiguous.
  void name_messages() {
    std::vector<CppScope> scopes(outline_.roles.size(),
                                 CppScope("disconnect", is_system_function_macro));
    std::map<std::pair<RoleId, LabelId>, int> uses;
    for (const Interaction& act : outline_.interactions) {
      acts_of_[act.role].push_back(act);
      if (!is_sending(act) && !is_receiving(act)) continue;
      const RoleId sender = is_sending(act) ? act.role : act.peer;
      if (sent_by_[sender].contains(act.signature)) continue;
      const LabelId label = outline_.signatures[act.signature].label;
      const std::string& text = outline_.labels[label];
      const int use = ++uses[{sender, label}];
      sent_by_[sender][act.signature] = scopes[sender].claim(
          use == 1 ? text : fmt::format("{}_{}", text.empty() ? "message" : text, use));
    }
  }

  [[nodiscard]] std::string message_type(RoleId sender, SignatureId signature) const {
    return fmt::format("{}{}::{}::{}", scope_, messages_, role_names_[sender],
                       sent_by_[sender].at(signature));
  }

  // One struct serves all of a sender's messages with this signature. Where they disagree on a
  // name it has none, since either would be wrong for the other.
  [[nodiscard]] std::string agreed_name(RoleId sender, SignatureId signature,
                                        std::size_t place) const {
    const auto namings = outline_.field_namings.find({sender, signature});
    if (namings == outline_.field_namings.end()) return {};
    std::set<std::string> given;
    for (const std::vector<std::string>& names : namings->second) {
      if (place < names.size() && !names[place].empty()) given.insert(names[place]);
    }
    return given.size() == 1 ? *given.begin() : "";
  }

  [[nodiscard]] std::vector<std::string> field_names(RoleId sender, SignatureId signature) const {
    const std::vector<Field>& fields = outline_.signatures[signature].fields;
    CppScope scope;
    std::vector<std::string> names;
    while (names.size() < fields.size()) {
      const std::string name = agreed_name(sender, signature, names.size());
      const std::string unnamed =
          fields.size() == 1 ? "value" : fmt::format("value{}", names.size() + 1);
      names.push_back(scope.claim(name.empty() ? unnamed : name));
    }
    return names;
  }

  void write_protocol(const std::string& loader) {
    line("\nstruct {} {{", name_);
    for (RoleId role = 0; role < outline_.roles.size(); ++role) {
      line("  struct {};", role_names_[role]);
      if (has_alias(role)) line("  using {} = {};", aliases_[role], role_names_[role]);
    }
    line("  using troupe_roles = ::troupe::detail::TypeList<{}>;", text::join(role_names_, ", "));
    line("\n  static const ::troupe::Protocol& protocol() {{");
    line("    static const ::troupe::Protocol troupe_loaded = {};", loader);
    line("    return troupe_loaded;\n  }}\n}};");
  }

  void write_messages(RoleId sender) {
    if (sent_by_[sender].empty()) return;
    line("\nnamespace {}::{} {{", messages_, role_names_[sender]);
    for (const auto& [id, name] : sent_by_[sender]) {
      const Signature& signature = outline_.signatures[id];
      const std::vector<std::string> names = field_names(sender, id);
      line("struct {} {{", name);
      for (std::size_t field = 0; field < names.size(); ++field) {
        line("  {} {}{{}};", cpp_type(signature.fields[field].type), names[field]);
      }
      line("  static constexpr ::troupe::detail::MessageIds troupe_ids{{{}, {}, {}}};", sender,
           signature.label, id);
      line("  TROUPE_FIELDS({})\n}};", text::join(names, ", "));
    }
    line("}}");
  }

  void write_sender(const Interaction& act) {
    const std::vector<Field>& fields = outline_.signatures[act.signature].fields;
    const std::vector<std::string> names = field_names(act.role, act.signature);
    std::vector<std::string> parameters;
    std::vector<std::string> values;
    for (std::size_t field = 0; field < fields.size(); ++field) {
      const bool is_scalar = fields[field].type.kind <= Type::Kind::boolean;
      const std::string type = cpp_type(fields[field].type);
      parameters.push_back(
          is_scalar ? fmt::format("::troupe::detail::Strictly<{}> {}", type, names[field])
                    : fmt::format("{} {}", type, names[field]));
      values.push_back(is_scalar ? names[field] + ".value"
                                 : fmt::format("::std::move({})", names[field]));
    }
    line("    void {}({}) const {{", sent_by_[act.role].at(act.signature),
         text::join(parameters, ", "));
    line("      {}({}{{{}}});\n    }}",
         outline_.roles[act.peer].is_group ? "troupe_send_to_members" : "troupe_send",
         message_type(act.role, act.signature), text::join(values, ", "));
  }

  void write_peer(RoleId role, RoleId peer, CppScope& scope) {
    std::set<SignatureId> written;
    bool disconnects = false;
    line("\n  struct troupe_to_{} : ::troupe::detail::PeerHandle {{", role_names_[peer]);
    for (const Interaction& act : acts_of_[role]) {
      if (act.peer != peer) continue;
      if (is_sending(act) && written.insert(act.signature).second) write_sender(act);
      disconnects |= act.kind == ActionKind::disconnect;
    }
    if (disconnects) line("    void disconnect() const {{ troupe_disconnect(); }}");
    line("  }};");
    for (const std::string& name : {role_names_[peer], aliases_[peer]}) {
      if (name.empty()) continue;
      if (outline_.roles[peer].is_group) {
        line("  ::troupe::detail::GroupHandle<troupe_to_{}> {}{{troupe_state, {}}};",
             role_names_[peer], scope.claim(name), peer);
      } else {
        line("  troupe_to_{} {}{{{{troupe_state, {}}}}};", role_names_[peer], scope.claim(name),
             peer);
      }
    }
  }

  void write_acts(RoleId role, CppScope& scope) {
    std::set<std::string> written;
    for (const Interaction& act : acts_of_[role]) {
      if (act.kind == ActionKind::introduce) {
        const std::string& name = outline_.roles[act.peer].name;
        if (!written.insert("introduce_" + name).second) continue;
        line("  template <class... troupe_Arguments>");
        line("  ::troupe::ActorRef {}(::std::string type, const troupe_Arguments&... values) {{",
             scope.claim("introduce_" + name));
        line(
            "    return introduce(::troupe::Player(\"{}\", ::std::move(type)).with(values...));\n  "
            "}}",
            name);
      } else if (act.kind == ActionKind::call && act.peer == role) {
        const std::string& name = outline_.labels[outline_.calls[act.call].label];
        if (!written.insert("call_" + name).second) continue;
        line("  ::troupe::SessionId {}(::troupe::Cast cast = {{}}) {{",
             scope.claim("call_" + name));
        line("    return call(\"{}\", ::std::move(cast));\n  }}", name);
      }
    }
  }

  void write_role(RoleId role) {
    std::set<RoleId> peers;
    std::set<std::string> inbound;
    bool calls = false;
    for (const Interaction& act : acts_of_[role]) {
      if (is_sending(act) || is_receiving(act) || act.kind == ActionKind::disconnect)
        peers.insert(act.peer);
      if (is_receiving(act)) inbound.insert(message_type(act.peer, act.signature));
      calls |= act.kind == ActionKind::call || act.kind == ActionKind::call_return;
    }
    std::vector<std::string> awaitable(inbound.begin(), inbound.end());
    if (calls) awaitable.emplace_back("::troupe::Returned");
    CppScope scope(kRoleMembers);
    line("\nstruct {}::{} : ::troupe::detail::TypedRole<{}> {{", name_, role_names_[role],
         text::join(awaitable, ", "));
    line("  using troupe_protocol = struct {}{};", scope_, name_);
    line("  using troupe_inbound = ::troupe::detail::TypeList<{}>;",
         text::join({inbound.begin(), inbound.end()}, ", "));
    line("  static constexpr ::std::uint32_t troupe_role = {};", role);
    line("  static constexpr bool troupe_calls = {};", calls);
    for (const RoleId peer : peers) write_peer(role, peer, scope);
    scope.reserve(role_names_[role]);
    if (!sent_by_[role].empty()) line("");
    for (const auto& [signature, name] : sent_by_[role]) {
      line("  using {} = {};", scope.claim(name), message_type(role, signature));
    }
    write_acts(role, scope);
    line("}};");
  }

  std::string& out_;
  const Outline& outline_;
  std::string name_, messages_, scope_;
  std::vector<std::string> role_names_, aliases_;
  std::vector<std::map<SignatureId, std::string>> sent_by_;
  std::vector<std::vector<Interaction>> acts_of_;
};

struct ProtocolToWrite {
  Protocol protocol;
  std::string name;
  std::string loader;
};

std::string sources_function(const std::string& name, const std::vector<ProtocolSource>& sources) {
  std::string out = fmt::format("\ninline ::troupe::Protocol {}(const char* name) {{\n", name);
  out += "  ::troupe::LoadOptions options;\n  options.check_behaviour = false;\n";
  out += "  return ::troupe::Protocol::parse({\n";
  for (const ProtocolSource& source : sources) {
    // Only the file's own name, so that the build folder leaves no trace in programs and reports.
    const std::string file = source.path.substr(source.path.rfind('/') + 1);
    out += fmt::format("::troupe::ProtocolSource{{{},\n{}}},\n", cpp_string(file),
                       cpp_string(source.text));
  }
  return out + "  }, name, options);\n}\n";
}

// A callee that is `aux`, or in another module, is reached through its caller.
void add_callees(std::vector<ProtocolToWrite>& all, CppScope& names, const std::string& scope) {
  for (std::size_t caller = 0; caller < all.size(); ++caller) {
    for (CallId call = 0; call < all[caller].protocol.outline().calls.size(); ++call) {
      const Protocol callee = all[caller].protocol.callee(call);
      const auto is_callee = [&](const ProtocolToWrite& each) {
        return each.protocol.name() == callee.name() && each.protocol.digest() == callee.digest();
      };
      if (std::any_of(all.begin(), all.end(), is_callee)) continue;
      all.push_back({callee, names.claim(callee.name()),
                     fmt::format("{}{}::protocol().callee({})", scope, all[caller].name, call)});
    }
  }
}

CppScope protocol_scope(const std::vector<Protocol>& protocols, bool is_global) {
  CppScope scope("protocol", is_global ? is_system_global : nullptr);
  if (!is_global) return scope;
  for (const Protocol& protocol : protocols) {
    for (const Signature& signature : protocol.outline().signatures) {
      for (const Field& field : signature.fields) reserve_globals(field.type, scope);
    }
  }
  return scope;
}

void collect_spellings(const Protocol& protocol, std::set<std::string>& spellings) {
  const auto add = [&](const std::string& name) {
    if (!name.empty()) spellings.insert(CppScope().claim(name));
  };
  add(protocol.name());
  for (const RoleInfo& role : protocol.outline().roles) {
    add(role.name);
    add(role.alias);
  }
  for (const std::string& label : protocol.outline().labels) add(label);
  for (const auto& [message, namings] : protocol.outline().field_namings) {
    for (const std::vector<std::string>& fields : namings)
      std::for_each(fields.begin(), fields.end(), add);
  }
}

}  // namespace

std::string generate_header(const std::vector<Protocol>& protocols,
                            const std::string& cpp_namespace) {
  if (!cpp_namespace.empty() && !is_cpp_namespace(cpp_namespace)) {
    throw UsageError(fmt::format("'{}' cannot name a C++ namespace", cpp_namespace));
  }
  const std::string scope = cpp_namespace.empty() ? "::" : "::" + cpp_namespace + "::";
  const std::string load =
      protocols.empty() ? "" : "troupe_" + CppScope().claim("load_" + protocols[0].name());
  CppScope names = protocol_scope(protocols, cpp_namespace.empty());
  std::vector<ProtocolToWrite> all;
  for (const Protocol& protocol : protocols) {
    all.push_back({protocol, names.claim(protocol.name()),
                   fmt::format("{}{}(\"{}\")", scope, load, protocol.name())});
  }
  add_callees(all, names, scope);

  std::set<std::string> headers = {"<troupe/detail/peer_handle.hpp>",
                                   "<troupe/detail/typed_role.hpp>", "<troupe/node.hpp>"};
  std::set<std::string> spellings;
  std::string body = protocols.empty() ? "" : sources_function(load, protocols[0].sources());
  for (const auto& [protocol, name, loader] : all) {
    ProtocolWriter writer(body, protocol.outline(), name, names.claim(name + "_messages"), scope);
    for (const Signature& signature : protocol.outline().signatures) {
      for (const Field& field : signature.fields) collect_headers(field.type, headers);
    }
    writer.write(loader);
    collect_spellings(protocol, spellings);
  }

  std::string out =
      "// Generated by `troupe gen`. Edit the protocol, not this file.\n#pragma once\n\n";
  for (const std::string& header : headers) out += fmt::format("#include {}\n", header);
  if (!cpp_namespace.empty())
    body = fmt::format("\nnamespace {0} {{\n{1}\n}}  // namespace {0}\n", cpp_namespace, body);
  return out + without_macros(spellings, body);
}

}  // namespace troupe::protocols
