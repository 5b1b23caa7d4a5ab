#include "projection/local_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>
#include <utility>

#include "projection/introductions.hpp"
#include "projection/local_names.hpp"
#include "projection/shared_fields.hpp"
#include "syntax/lexer.hpp"

namespace troupe::protocols {
namespace {

void collect_declared(const Type& type, std::map<std::string, const Type*>& found) {
  // A generic parameter has no schema.
  if (type.kind == Type::Kind::declared && !type.schema.empty()) found.emplace(type.name, &type);
  for (const Type& argument : type.arguments) collect_declared(argument, found);
}

bool mentions_loop(const Term& term, LoopId loop) {
  return std::any_of(term.body.begin(), term.body.end(), [&](const Term& inner) {
    return std::binary_search(inner.escapes.begin(), inner.escapes.end(), loop);
  });
}

/// It leaves out only what projection would drop at every size, so the machines stay the same.
class LocalWriter {
 public:
  LocalWriter(const GlobalProtocol& protocol, RoleId self)
      : protocol_(protocol),
        outline_(protocol.outline),
        self_(self),
        names_(protocol),
        keeps_conditions_(self != kNone && others_use_fields_of(protocol, self)),
        introductions_(protocol) {}

  std::string run(const std::string& digest) && {
    header(digest);
    out_ += "{\n";
    sequence(protocol_.body.body);
    return std::move(out_) + "}\n";
  }

 private:
  using Kind = Term::Kind;

  void header(const std::string& digest) {
    const ast::ProtocolDeclaration& declaration = *protocol_.declaration;
    std::vector<std::string> generics, roles, files, messages;
    for (const auto& [name, is_signature] : declaration.generics)
      generics.push_back((is_signature ? "sig " : "type ") + name.text);
    std::string introductions;
    for (RoleId id = 0; id < outline_.roles.size(); ++id) {
      const RoleInfo& info = outline_.roles[id];
      if (info.introducer != kNone) {
        introductions +=
            fmt::format("  {} introduces {}\n", outline_.roles[info.introducer].alias, info.name);
        continue;
      }
      roles.push_back(fmt::format("role {}{}{}", info.name,
                                  info.is_group ? "[" + range(protocol_.ranges[id]) + "]" : "",
                                  info.alias == info.name ? "" : " as " + info.alias));
    }
    for (const std::string& file : protocol_.files) files.push_back(quote(file));
    for (SignatureId id = 0; id < outline_.signatures.size(); ++id) {
      messages.push_back(literal(
          id, [&](std::size_t place) { return outline_.signatures[id].fields[place].name; }));
    }
    out_ = fmt::format("{}{}local protocol {}{}{}({})\n  format {} digest {} from {}\n{}",
                       self_ == kNone ? "aux " : "", declaration.is_explicit ? "explicit " : "",
                       protocol_.name(), self_ == kNone ? "" : " at " + outline_.roles[self_].alias,
                       generics.empty() ? "" : "<" + text::join(generics, ", ") + ">",
                       text::join(roles, ", "), ast::Projection::kFormat, quote(digest),
                       text::join(files, ", "), introductions);
    if (!messages.empty()) out_ += "  messages " + text::join(messages, ",\n           ") + "\n";
  }

  [[nodiscard]] std::string index(const Expression& expression) const {
    return to_text(expression, [&](const Expression& variable) {
      return names_.variable(static_cast<VariableId>(variable.number));
    });
  }
  [[nodiscard]] std::string range(const Range& bounds) const {
    return index(*bounds.low) + ".." + index(*bounds.high);
  }
  [[nodiscard]] std::string role(const RoleRef& ref) const {
    return outline_.roles[ref.role].alias + (ref.index ? "[" + index(*ref.index) + "]" : "");
  }
  [[nodiscard]] bool is_self(const RoleRef& ref) const { return ref.role == self_ && !ref.index; }

  template <class Name>
  [[nodiscard]] std::string literal(SignatureId id, const Name& name_at) const {
    const auto& [label, fields] = outline_.signatures[id];
    std::vector<std::string> parts;
    for (std::size_t place = 0; place < fields.size(); ++place) {
      const std::string name = name_at(place);
      parts.push_back((name.empty() ? "" : name + ": ") + fields[place].type.name);
    }
    return fmt::format("{}({})", outline_.labels[label], text::join(parts, ", "));
  }

  [[nodiscard]] bool is_own(const Term& term) const {
    return std::any_of(term.roles.begin(), term.roles.end(),
                       [&](const RoleRef& ref) { return self_ == kNone || ref.role == self_; });
  }

  // Every role keeps every call, since roles name a call to each other by its number.
  [[nodiscard]] bool concerns_self(const Term& term) const {
    if (term.kind == Kind::distinct || term.kind == Kind::same_value) return false;
    const bool acts = term.kind != Kind::choice && term.kind != Kind::pick && is_own(term);
    return acts || term.kind == Kind::call || (keeps_conditions_ && term.conditions) ||
           introductions_.is_evidence(term) ||
           std::any_of(term.body.begin(), term.body.end(),
                       [&](const Term& inner) { return concerns_self(inner); });
  }

  [[nodiscard]] bool is_shown(const Term& term) const {
    return !term.escapes.empty() || (protocol_.has_open_rounds && !term.falls_through) ||
           concerns_self(term);
  }

  // Whether the role does nothing in the branch but, at most, go back to where it already is. With
  // open rounds even an empty branch matters, since it tells that the loop has an exit.
  [[nodiscard]] bool is_idle(const Term& branch) const {
    if (protocol_.has_open_rounds || concerns_self(branch)) return false;
    if (branch.kind == Kind::pick) return is_idle(branch.body[0]);
    return std::all_of(branch.body.begin(), branch.body.end(), [&](const Term& term) {
      return term.escapes.empty() ||
             (term.kind == Kind::repeat && &term == &branch.body.back() &&
              std::count(unguarded_.begin(), unguarded_.end(), term.id) != 0);
    });
  }

  void sequence(const std::vector<Term>& terms) {
    for (const Term& term : terms) {
      if (!is_shown(term)) continue;
      names_.enter(term);
      statement(term);
      names_.leave(term);
      unguarded_.clear();
    }
  }

  void block(const std::vector<Term>& terms) {
    out_ += "{\n";
    ++depth_;
    sequence(terms);
    --depth_;
    out_.append(2 * depth_, ' ') += "}";
  }

  void statement(const Term& term) {
    if (term.kind == Kind::loop && term.escapes.empty() && !mentions_loop(term, term.id))
      return sequence(term.body);
    if (term.kind == Kind::choice) return choice(term);
    out_.append(2 * depth_, ' ');
    if (term.kind == Kind::loop) {
      out_ += "rec " + names_.loop(term.id) + " ";
      unguarded_.push_back(term.id);
      block(term.body);
    } else if (term.kind == Kind::repeat) {
      out_ += "continue " + names_.loop(term.id) + ";";
    } else if (term.kind == Kind::parallel) {
      parallel(term);
    } else if (term.has_variable()) {
      out_ += fmt::format("{}[{}:{}] ", term.kind == Kind::each ? "for" : "par",
                          names_.variable(term.id), range(term.range));
      block(term.body);
    } else {
      out_ += fmt::format("{} @{}{}", action(term), term.origin.line,
                          term.origin.file == 0 ? "" : ":" + std::to_string(term.origin.file));
      out_ += term.kind == Kind::introduce ? " " : ";";
      unguarded_.clear();
      if (term.kind == Kind::introduce) block(term.body);
    }
    out_ += '\n';
  }

  void parallel(const Term& term) {
    const char* word = "par ";
    for (const Term& branch : term.body) {
      if (!is_shown(branch)) continue;
      out_ += std::exchange(word, " and ");
      unguarded_.clear();
      block(branch.body);
    }
  }

  void choice(const Term& term) {
    const std::vector<LoopId> unguarded = unguarded_;
    bool is_first = true;
    for (const Term& branch : term.body) {
      unguarded_ = unguarded;
      if (is_idle(branch)) continue;
      out_ += std::exchange(is_first, false)
                  ? std::string(2 * depth_, ' ') + "choice at " + role(term.roles[0]) + " "
                  : " or ";
      choice_branch(branch, true);
    }
    if (!is_first) out_ += '\n';
  }

  void choice_branch(const Term& branch, bool is_outermost) {
    if (branch.kind == Kind::block) {
      out_ += is_outermost ? "" : ") ";
      return block(branch.body);
    }
    names_.enter(branch);
    out_ += fmt::format("{}{}: {}[{}]", is_outermost ? "(" : ", ", names_.variable(branch.id),
                        outline_.roles[branch.roles[0].role].alias, range(branch.range));
    choice_branch(branch.body[0], false);
    names_.leave(branch);
  }

  [[nodiscard]] std::string action(const Term& term) const {
    if (term.kind == Kind::call) return call(term);
    const std::string first = role(term.roles[0]);
    const std::string second = role(term.roles[1]);
    if (term.kind == Kind::disconnect) return fmt::format("disconnect {} and {}", first, second);
    if (term.kind == Kind::introduce)
      return fmt::format("{} introduces {}", first, outline_.roles[term.roles[1].role].name);
    const Conditions none;
    const Conditions& conditions = term.conditions ? *term.conditions : none;
    std::string written = literal(term.id, [&](std::size_t place) {
      const FieldId field = conditions.fields.empty() ? kNone : conditions.fields[place];
      return field == kNone ? std::string() : names_.field(field);
    });
    if (term.kind == Kind::connect || !is_self(term.roles[0]))
      written += (term.kind == Kind::connect ? " connect " : " from ") + first;
    if (term.kind == Kind::connect || !is_self(term.roles[1])) written += " to " + second;
    if (conditions.timeout_ms != 0)
      written +=
          " within " + text::format_duration(std::chrono::milliseconds(conditions.timeout_ms));
    // The fields that another's assertion uses may have been left out.
    if (!conditions.assertion || !(keeps_conditions_ || is_own(term))) return written;
    return written + " where " +
           to_text(*conditions.assertion->expression, [&](const Expression& variable) {
             const Assertion::Input& input =
                 conditions.assertion->inputs[static_cast<std::size_t>(variable.number)];
             if (!input.index) return names_.field(input.field);
             return input.index->left ? "(" + index(*input.index) + ")" : index(*input.index);
           });
  }

  [[nodiscard]] std::string call(const Term& term) const {
    const ast::ProtocolDeclaration& callee = *protocol_.callees[term.id];
    std::vector<std::string> arguments;
    auto existing = term.roles.begin();
    for (const RoleId player : outline_.calls[term.id].players) {
      const std::string& formal = callee.roles[arguments.size()].role.name.text;
      arguments.push_back(player == kNone ? "new " + formal : role(*existing++) + " as " + formal);
    }
    return fmt::format("do {}({})", callee.name.text, text::join(arguments, ", "));
  }

  const GlobalProtocol& protocol_;
  const Outline& outline_;
  RoleId self_;
  LocalNames names_;
  /// Others' statements are kept where they show that a multicast must repeat a value, or how
  /// incarnations are numbered.
  bool keeps_conditions_;
  Introductions introductions_;
  /// The loops entered since anything was written.
  std::vector<LoopId> unguarded_;
  std::size_t depth_ = 1;
  std::string out_;
};

}  // namespace

std::string type_declarations(const std::vector<const GlobalProtocol*>& protocols) {
  std::map<std::string, const Type*> types;
  for (const GlobalProtocol* protocol : protocols) {
    for (const Signature& signature : protocol->outline.signatures) {
      for (const Field& field : signature.fields) collect_declared(field.type, types);
    }
  }
  std::string out;
  for (const auto& [name, type] : types) {
    out += fmt::format("data <{}> {} from {} as {};\n", type->schema, quote(type->external),
                       quote(type->source), name);
  }
  return out;
}

std::string local_protocol(const GlobalProtocol& protocol, RoleId role, const std::string& digest) {
  return LocalWriter(protocol, role).run(digest);
}

}  // namespace troupe::protocols
