#include <fmt/core.h>

#include <algorithm>

#include "syntax/limits.hpp"
#include "validation/inliner.hpp"

namespace troupe::protocols {
namespace {

// The indices that are free in the receivers of a branch's first message, or in its first call.
std::vector<ast::Pick> free_indices(const Scope& scope, const ast::Block& block) {
  if (block.statements.empty()) return {};
  const ast::Statement& first = block.statements.front();
  std::vector<const ast::Role*> roles;
  if (first.kind == ast::Statement::Kind::message || first.kind == ast::Statement::Kind::connect) {
    for (std::size_t at = 1; at < first.roles.size(); ++at) roles.push_back(&first.roles[at]);
  }
  for (const ast::Argument& argument : first.arguments) roles.push_back(&argument.role);
  std::vector<ast::Pick> picks;
  for (const ast::Role* role : roles) {
    const ExpressionPtr& index = role->index.low;
    if (!index || role->index.high || index->kind != Expression::Kind::name) continue;
    const auto binds = [&](const ast::Role& other) {
      return other.index.variable.text == index->text;
    };
    const auto picked = [&](const ast::Pick& pick) { return pick.variable.text == index->text; };
    const auto group = scope.roles.find(role->name.text);
    if (scope.find_index(index->text) ||
        std::any_of(first.roles.begin(), first.roles.end(), binds) ||
        std::any_of(picks.begin(), picks.end(), picked) || group == scope.roles.end() ||
        !group->second.is_group()) {
      continue;
    }
    picks.push_back({{index->text, index->position}, {role->name, {}}});
  }
  return picks;
}

// Takes the fields that were named since the scope had `count` of them.
std::vector<VisibleField> take_fields(Scope& scope, std::size_t count) {
  const auto first = scope.fields.begin() + static_cast<std::ptrdiff_t>(count);
  std::vector<VisibleField> taken(first, scope.fields.end());
  scope.fields.erase(first, scope.fields.end());
  return taken;
}

}  // namespace

void Inliner::sequence(Scope& scope, std::span<const Statement> statements, Terms& out) {
  if (statements.empty()) return;
  if (++depth_ > kNesting) {
    throw LimitFault(
        statements[0].position,
        fmt::format("once calls are inlined, this nests deeper than the limit of {} levels",
                    kNesting));
  }
  for (std::size_t at = 0; at < statements.size() && !diagnostics_.full(); ++at) {
    const Statement& written = statements[at];
    const std::size_t indices = scope.indices.size();
    try {
      if (written.kind == Statement::Kind::introduce && written.blocks.empty()) {
        out.push_back(introduction(scope, written, statements.subspan(at + 1)));
        break;
      }
      statement(scope, written, out);
    } catch (const LimitFault&) {
      throw;
    } catch (const Fault& fault) {
      diagnostics_.error(fault);
    }
    scope.indices.resize(indices);
  }
  --depth_;
}

void Inliner::statement(Scope& scope, const Statement& written, Terms& out) {
  switch (written.kind) {
    case Statement::Kind::message:
    case Statement::Kind::connect:
      return message(scope, written, out);
    case Statement::Kind::disconnect:
      return out.push_back(disconnection(scope, written));
    case Statement::Kind::choice:
      return out.push_back(choice(scope, written));
    case Statement::Kind::loop:
      return out.push_back(loop(scope, written));
    case Statement::Kind::parallel:
    case Statement::Kind::each:
      return out.push_back(written.range.low ? ranged(scope, written) : parallel(scope, written));
    case Statement::Kind::call:
      return call(scope, written, out);
    case Statement::Kind::introduce:
      return out.push_back(introduction(scope, written, written.blocks[0].statements));
    case Statement::Kind::repeat:
      Term term = make_term(Term::Kind::repeat, written);
      term.id = scope.loop(written.name);
      continued_[term.id] = true;
      return out.push_back(std::move(term));
  }
}

Term Inliner::introduction(Scope& scope, const Statement& written,
                           std::span<const Statement> rest) {
  const ast::Name& name = written.name;
  const bool is_declared = result_.is_projected();
  Term term = make_term(Term::Kind::introduce, written);
  const RoleRef introducer = scope.role(written.roles[0]);
  const RoleId role =
      is_declared ? scope.binding(name).role : introduced_role(introducer.role, name);
  if ((!is_declared && scope.roles.contains(name.text)) ||
      std::count(open_introductions_.begin(), open_introductions_.end(), role) != 0 ||
      result_.outline.roles[role].introducer != introducer.role) {
    throw Fault(name.position,
                fmt::format("there is already a role {} here, and an introduction needs a new name",
                            name.text));
  }
  term.roles = {introducer, {role, introducer.index, name.position}};
  if (!is_declared) scope.roles[name.text] = {role, introducer.index, {}, {}};
  open_introductions_.push_back(role);
  sequence(scope, rest, term.body);
  open_introductions_.pop_back();
  if (!is_declared) scope.roles.erase(name.text);
  return term;
}

Term Inliner::choice(Scope& scope, const Statement& written) {
  Term term = make_term(Term::Kind::choice, written);
  try {
    term.roles.push_back(scope.role(written.roles[0]));
  } catch (const LimitFault&) {
    throw;
  } catch (const Fault& fault) {
    diagnostics_.error(fault);
  }
  const std::size_t before = scope.fields.size();
  std::vector<std::vector<VisibleField>> named;
  for (const ast::Block& block : written.blocks) {
    term.body.push_back(branch(scope, block));
    if (result_.is_projected()) continue;
    if (block.statements.empty()) {
      diagnostics_.warning(
          block.position,
          "this branch is empty, so no role can tell that it was chosen; it is dropped");
    }
    std::vector<VisibleField> fields = take_fields(scope, before);
    if (block.statements.empty() || block.statements.back().kind != Statement::Kind::repeat) {
      named.push_back(std::move(fields));
    }
  }
  join_fields(scope, named);
  return term;
}

Term Inliner::branch(Scope& scope, const ast::Block& block) {
  const std::size_t indices = scope.indices.size();
  Terms nest;
  for (const auto& [variable, group] :
       result_.is_projected() ? block.picks : free_indices(scope, block)) {
    const RoleBinding& binding = scope.binding(group.name);
    if (!binding.is_group() || (group.index.low && !group.index.high) ||
        depth_ + nest.size() >= kNesting) {
      throw Fault(group.name.position,
                  fmt::format("no member of {} can be picked here", group.name.text));
    }
    nest.push_back(bind_variable(scope, Term::Kind::pick, variable,
                                 group.index.low ? scope.range(group.index) : binding.actual));
    ExpressionPtr& index = scope.indices.back().second;
    nest.back().roles.push_back({binding.role, index, group.name.position});
    index = shifted(index, binding.actual.low, binding.written.low);
  }
  Term term = make_term(Term::Kind::block, block.position);
  depth_ += nest.size();
  sequence(scope, block.statements, term.body);
  depth_ -= nest.size();
  scope.indices.resize(indices);
  for (; !nest.empty(); nest.pop_back()) {
    nest.back().body.push_back(std::move(term));
    term = std::move(nest.back());
  }
  return term;
}

// A name outlives a choice if every branch that reaches its end gives it, with one type.
void Inliner::join_fields(Scope& scope, const std::vector<std::vector<VisibleField>>& branches) {
  std::map<std::string, std::vector<const VisibleField*>> latest;
  for (const std::vector<VisibleField>& fields : branches) {
    std::map<std::string_view, const VisibleField*> own;
    for (const VisibleField& field : fields) own[field.name] = &field;
    for (const auto& entry : own) latest[entry.second->name].push_back(entry.second);
  }
  for (const auto& entry : latest) {
    const std::vector<const VisibleField*>& fields = entry.second;
    const auto differs = [&](const VisibleField* other) {
      return type_key(other->type) != type_key(fields[0]->type);
    };
    if (fields.size() < branches.size() || std::any_of(fields.begin(), fields.end(), differs))
      continue;
    for (std::size_t at = 1; at < fields.size(); ++at)
      result_.fields[fields[at]->id].same_as = fields[0]->id;
    scope.fields.push_back(*fields[0]);
  }
}

Term Inliner::loop(Scope& scope, const Statement& written) {
  Term term = make_term(Term::Kind::loop, written);
  term.id = add_loop(written.name.text);
  const std::size_t errors = diagnostics_.error_count();
  scope.loops.emplace_back(written.name.text, term.id);
  sequence(scope, written.blocks[0].statements, term.body);
  scope.loops.pop_back();
  if (!continued_[term.id] && diagnostics_.error_count() == errors && !result_.is_projected()) {
    diagnostics_.warning(
        written.position,
        written.blocks[0].statements.empty()
            ? "this loop is empty; it is dropped"
            : fmt::format("this loop has no 'continue {};', so it runs once", written.name.text));
  }
  return term;
}

Term Inliner::parallel(Scope& scope, const Statement& written) {
  Term term = make_term(Term::Kind::parallel, written);
  const std::size_t before = scope.fields.size();
  std::vector<VisibleField> named;
  for (const ast::Block& block : written.blocks) {
    term.body.push_back(make_term(Term::Kind::block, block.position));
    sequence(scope, block.statements, term.body.back().body);
    if (result_.is_projected()) continue;
    for (VisibleField& field : take_fields(scope, before)) named.push_back(std::move(field));
  }
  scope.fields.insert(scope.fields.end(), named.begin(), named.end());
  return term;
}

Term Inliner::ranged(Scope& scope, const Statement& written) {
  const auto kind =
      written.kind == Statement::Kind::each ? Term::Kind::each : Term::Kind::parallel_each;
  Range range;
  try {
    range = scope.range(written.range);
  } catch (const LimitFault&) {
    throw;
  } catch (const Fault& fault) {
    diagnostics_.error(fault);
  }
  Term term = bind_variable(scope, kind, written.range.variable, range);
  term.position = written.position;
  sequence(scope, written.blocks[0].statements, term.body);
  return term;
}

LoopId Inliner::add_loop(const std::string& name) {
  result_.loops.push_back(name);
  continued_.push_back(false);
  return static_cast<LoopId>(result_.loops.size() - 1);
}

}  // namespace troupe::protocols
