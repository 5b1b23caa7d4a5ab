#include "syntax/foreign.hpp"

#include <fmt/core.h>

#include <array>
#include <set>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

struct ForeignForm {
  bool (*starts)(const Cursor&);
  std::string_view name;
  /// Empty for a form that Troupe reads in nuscr's dialect.
  std::string_view dialect;
  std::string_view instead;
};

/// Whether the word comes before the block, or the end of the statement.
bool header_has(const Cursor& cursor, std::string_view word) {
  for (std::size_t ahead = 1; ahead < 16 * kListLength; ++ahead) {
    if (cursor.at(word, ahead)) return true;
    const bool ends = cursor.at("{", ahead) || cursor.at(";", ahead) || cursor.at("}", ahead) ||
                      cursor.peek(ahead).kind == Token::Kind::end;
    if (ends || cursor.peek(ahead).text == cursor.peek().text) break;
  }
  return false;
}

bool starts_statement(const Cursor& cursor) {
  const std::string_view before = cursor.previous().text;
  return before == "{" || before == "}" || before == ";";
}

bool starts_short_header(const Cursor& cursor) {
  const std::string_view before = cursor.previous().text;
  const bool is_alone = cursor.at("global") || (cursor.at("protocol") && before != "global" &&
                                                before != "local" && before != "nested");
  const bool is_first = &cursor.previous() == &cursor.peek() || starts_statement(cursor) ||
                        before == "aux" || before == "explicit";
  return is_alone && is_first && cursor.at_name(1) && (cursor.at("(", 2) || cursor.at("<", 2));
}

bool starts_annotation(const Cursor& cursor) {
  return cursor.at("@") && cursor.peek(1).kind == Token::Kind::string;
}

bool starts_refinement(const Cursor& cursor) {
  return !cursor.is_nuscr() && cursor.at_name() && cursor.at(":", 1) && cursor.at_name(2) &&
         cursor.at("{", 3) && (cursor.previous().text == "(" || cursor.previous().text == ",");
}

bool starts_nesting(const Cursor& cursor) {
  return (cursor.at("nested") && cursor.at("protocol", 1)) ||
         (starts_statement(cursor) && cursor.at("calls", 1) && cursor.at_name(2));
}

bool starts_loop_variable(const Cursor& cursor) {
  const bool follows_roles = cursor.previous().text == ")" && cursor.at("(") && cursor.at(":", 2) &&
                             !header_has(cursor, "from") && !header_has(cursor, "connect");
  return follows_roles ||
         ((cursor.at("rec") || cursor.at("continue")) && cursor.at_name(1) && cursor.at("[", 2));
}

bool starts_timing(const Cursor& cursor) {
  return (cursor.at("timed") && (cursor.at("global", 1) || cursor.at("protocol", 1))) ||
         (cursor.at("within") && (cursor.at("[", 1) || cursor.at("]", 1)) && cursor.at(";", 3));
}

bool starts_reliable_role(const Cursor& cursor) {
  return cursor.at("reliable") && cursor.at("role", 1);
}

bool starts_foreach(const Cursor& cursor) {
  return cursor.at("foreach") && starts_statement(cursor) && header_has(cursor, "{") &&
         !header_has(cursor, "from");
}

bool starts_comma_range(const Cursor& cursor) {
  return cursor.at_name() && cursor.at("[", 1) && cursor.at(",", 3) && cursor.at("]", 5) &&
         cursor.previous().text != "continue";
}

bool starts_local_protocol(const Cursor& cursor) {
  return cursor.at("local") && cursor.at("protocol", 1) && !header_has(cursor, "format");
}

constexpr std::array<ForeignForm, 10> kForeignForms = {{
    {starts_short_header, "one word for 'global protocol'", "", "write both"},
    {starts_annotation, "an @\"...\" annotation", "",
     "leave it out; an assertion is written 'where x > 0', before the ';'"},
    {starts_refinement, "a refinement in { }", "",
     "write it after the receiver, as in 'm(x: int) from A to B where x > 0;'"},
    {starts_nesting, "nested protocols and 'calls'", "nuscr's NestedProtocols extension",
     "declare an 'aux global protocol' at the top level, and call it as in 'do Sub(A, new B);'"},
    {starts_loop_variable, "loop variables", "nuscr's refinement types",
     "write 'rec L' and 'continue L;', send the value in a named field, and use that in 'where'"},
    {starts_timing, "'timed' protocols and their clocks", "the timed dialect of nuscr",
     "leave out 'timed', and bound a wait as in 'm() from A to B within 2s;'"},
    {starts_reliable_role, "'reliable' roles", "Teatrino, the crash-stop dialect of nuscr",
     "leave out 'reliable' and the 'crash' branches; the runtime itself reports a lost role"},
    {starts_foreach, "'foreach'", "parameterised Scribble (Pabble and Scribble-Go)",
     "declare 'role W[1..N]', and write 'par[i:1..N] { ... }' or 'm() from A to W[i:1..N];'"},
    {starts_comma_range, "ranges with a comma", "Scribble-Go",
     "declare 'role W[1..K]', and write 'W[1..K]' for a range and 'W[i]' for a member"},
    {starts_local_protocol, "this local protocol", "another Scribble tool",
     "give the global protocol, or a local one that 'troupe project' wrote"},
}};

Fault unread_fault(Position position, std::string_view form, std::string_view dialect,
                   std::string_view instead) {
  return {position, fmt::format("Troupe does not read {}, from {}: {}", form, dialect, instead)};
}

}  // namespace

Fault nuscr_fault(Position position, std::string_view form, std::string_view instead) {
  return {position,
          fmt::format("{} is nuscr's dialect: name the file .nuscr or pass --dialect nuscr, or {}",
                      form, instead)};
}

Fault quoted_assertion_fault(Position position) {
  return unread_fault(position, "@'...' assertions", "Session* (scribble-java with assertions)",
                      "write 'where' before the ';', as in 'm(x: int) from A to B where x > 0;'");
}

std::vector<Fault> find_foreign_syntax(Cursor& cursor) {
  std::vector<Fault> faults;
  std::set<const ForeignForm*> found;
  for (; !cursor.at_end(); cursor.take()) {
    for (const ForeignForm& form : kForeignForms) {
      if (found.contains(&form) || !form.starts(cursor)) continue;
      found.insert(&form);
      faults.push_back(
          form.dialect.empty()
              ? nuscr_fault(cursor.position(), form.name, form.instead)
              : unread_fault(cursor.position(), form.name, form.dialect, form.instead));
    }
  }
  return faults;
}

}  // namespace troupe::protocols
