#include "syntax/parser.hpp"

#include <fmt/core.h>

#include "syntax/foreign.hpp"
#include "syntax/nuscr.hpp"

namespace troupe::protocols {
namespace {

class ModuleParser {
 public:
  explicit ModuleParser(Cursor& cursor) : cursor_(cursor) {}

  ast::Module run() {
    if (cursor_.at_end()) throw Fault(cursor_.position(), "the file holds no protocol");
    module_.name.position = cursor_.position();
    module_.is_nuscr = cursor_.is_nuscr();
    Diagnostics& diagnostics = cursor_.diagnostics();
    for (bool first = true; !cursor_.at_end() && !diagnostics.full(); first = false) {
      const std::size_t errors = diagnostics.error_count();
      const std::size_t protocols = module_.protocols.size();
      const Token* start = &cursor_.peek();
      try {
        declaration(first);
      } catch (const LimitFault&) {
        throw;
      } catch (const Fault& fault) {
        diagnostics.error(fault);
        if (start == &cursor_.peek()) cursor_.take();
        while (!cursor_.at_end() && !at_declaration()) cursor_.take();
        // What was skipped may be the rest of the last protocol, cut off by a stray brace.
        if (!module_.protocols.empty()) module_.protocols.back().is_broken = true;
      }
      if (module_.protocols.size() > protocols && diagnostics.error_count() > errors) {
        module_.protocols.back().is_broken = true;
      }
    }
    return std::move(module_);
  }

 private:
  [[nodiscard]] bool at_type() const {
    return (cursor_.at("data") || cursor_.at("type") || cursor_.at("sig")) && cursor_.at("<", 1);
  }

  [[nodiscard]] bool at_protocol() const {
    return cursor_.at("aux") || cursor_.at("explicit") || cursor_.at("global") ||
           (cursor_.at("local") && cursor_.at("protocol", 1));
  }

  [[nodiscard]] bool at_declaration() const {
    return at_type() || at_protocol() || cursor_.at("import");
  }

  // Only a module is held to scribble-java's order, so that both tools give it the same verdict.
  void check_order() {
    const bool is_late = (at_type() || cursor_.at("import")) && !module_.protocols.empty();
    if (module_.name.text.empty() || !(is_late || (cursor_.at("import") && !module_.types.empty())))
      return;
    cursor_.diagnostics().error(
        cursor_.position(),
        "move this up: a module has its imports first, then its types, then its protocols");
  }

  void declaration(bool first) {
    check_order();
    if (at_type()) return type();
    if (at_protocol()) return protocol();
    if (first && cursor_.accept("module")) {
      module_.name = cursor_.qualified_name("the module's name");
      return cursor_.expect_semicolon();
    }
    if (cursor_.accept("import")) {
      ast::Import import{cursor_.qualified_name("the name of a module"), {}};
      if (cursor_.accept("as")) import.alias = cursor_.name("a name for the module");
      module_.imports.push_back(std::move(import));
      return cursor_.expect_semicolon();
    }
    if (cursor_.at("}")) throw Fault(cursor_.position(), "this '}' is stray: no block is open");
    const bool continues_body = cursor_.at("or") || cursor_.at("and") || cursor_.at("continue") ||
                                cursor_.at("(", 1) || cursor_.at("from", 1);
    if (cursor_.previous().text == "}" && continues_body && !module_.protocols.empty()) {
      throw Fault(cursor_.previous().position,
                  fmt::format("this '}}' ends the protocol {}, yet its text goes on, so a brace is "
                              "stray here or above",
                              module_.protocols.back().name.text));
    }
    cursor_.fail("'global protocol', 'data', 'sig' or 'import'");
  }

  void type() {
    ast::TypeDeclaration result;
    result.is_signature = cursor_.take().text == "sig";
    cursor_.expect("<");
    result.schema = cursor_.name("a schema, such as cpp").text;
    cursor_.expect(">");
    result.external = cursor_.string("the type's own name in quotes");
    cursor_.expect("from");
    result.source = cursor_.string("the type's source in quotes");
    cursor_.expect("as");
    result.name = cursor_.qualified_name("a name for the type");
    module_.types.push_back(std::move(result));
    cursor_.expect_semicolon();
  }

  void protocol() {
    ast::ProtocolDeclaration head;
    head.is_auxiliary = cursor_.accept("aux");
    head.is_explicit = cursor_.accept("explicit");
    if (cursor_.accept("local")) {
      head.projection.emplace();
    } else {
      cursor_.expect("global");
    }
    cursor_.expect("protocol");
    head.name = cursor_.name("the protocol's name");
    ast::ProtocolDeclaration& result = module_.protocols.emplace_back(std::move(head));
    if (result.projection && cursor_.accept("at")) result.projection->role = cursor_.name("a role");
    if (cursor_.at("<")) result.generics = cursor_.list("<", ">", [&] { return generic(); });
    cursor_.expect("(");
    result.roles = cursor_.list([&] { return role(); });
    cursor_.expect(")");
    if (cursor_.at("instantiates"))
      throw Fault(cursor_.position(), "'instantiates' is not supported");
    if (result.projection) projection(*result.projection);
    result.body = parse_body(cursor_, result.projection ? &*result.projection : nullptr);
  }

  ast::GenericParameter generic() {
    const bool is_signature = cursor_.accept("sig");
    if (!is_signature && !cursor_.accept("type") && !cursor_.accept("data")) {
      cursor_.fail("'type', 'data' or 'sig'");
    }
    return {cursor_.name("the parameter's name"), is_signature};
  }

  ast::RoleDeclaration role() {
    cursor_.expect("role");
    ast::RoleDeclaration result{parse_role(cursor_), {}};
    const ast::Index& index = result.role.index;
    if (index.low && (!index.high || !index.variable.text.empty())) {
      throw Fault(index.low->position, "a group is declared with a range, as in role W[1..N]");
    }
    if (cursor_.accept("as")) result.alias = cursor_.name("an alias");
    return result;
  }

  void projection(ast::Projection& result) {
    if (!cursor_.accept("format")) {
      cursor_.fail("'format', which 'troupe project' writes into a local protocol");
    }
    const Position position = cursor_.position();
    if (const std::uint32_t format = cursor_.number("the format's number");
        format != ast::Projection::kFormat) {
      throw LimitFault(
          position,
          fmt::format(
              "this release cannot read format {}; project the global protocol again with it",
              format));
    }
    cursor_.expect("digest");
    result.digest = cursor_.string("the digest in quotes");
    cursor_.expect("from");
    result.files = cursor_.list([&] { return cursor_.string("a file's name in quotes"); });
    while (cursor_.at("introduces", 1)) {
      ast::Name introducer = cursor_.name("a role");
      cursor_.take();
      result.introductions.emplace_back(std::move(introducer), cursor_.name("a role"));
    }
    if (!cursor_.accept("messages")) return;
    do result.messages.push_back(parse_message(cursor_));
    while (cursor_.accept(","));
  }

  Cursor& cursor_;
  ast::Module module_;
};

}  // namespace

ast::Module parse_module(std::string_view text, std::uint32_t file, bool is_nuscr,
                         Diagnostics& diagnostics) {
  const Diagnostics before = diagnostics;
  Cursor cursor(adapt_tokens(tokenise(text, file, is_nuscr, diagnostics), is_nuscr), is_nuscr,
                diagnostics);
  ast::Module module = ModuleParser(cursor).run();
  if (is_nuscr) unhide_refined_types(module);
  if (diagnostics.error_count() == before.error_count()) return module;
  // Errors in another tool's dialect would only mislead, so its name takes their place.
  cursor.rewind();
  const std::vector<Fault> foreign = find_foreign_syntax(cursor);
  if (foreign.empty()) return module;
  diagnostics = before;
  for (const Fault& fault : std::span(foreign).subspan(1)) diagnostics.error(fault);
  throw Fault(foreign.front());
}

}  // namespace troupe::protocols
