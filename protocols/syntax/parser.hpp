#pragma once

#include "syntax/ast.hpp"
#include "syntax/cursor.hpp"

namespace troupe::protocols {

/// Parses normalised text. It reports every syntax error that it can and returns what it could
/// read, unless it throws Fault.
ast::Module parse_module(std::string_view text, std::uint32_t file, bool is_nuscr,
                         Diagnostics& diagnostics);

/// The parts of the grammar that have files of their own.
ExpressionPtr parse_expression(Cursor& cursor);
/// In nuscr's grammar, whose operators differ.
ExpressionPtr parse_refinement(Cursor& cursor);
/// The parts with `&&` between them. Throws LimitFault if that is too large.
ExpressionPtr conjunction(const std::vector<ExpressionPtr>& parts);
ast::Role parse_role(Cursor& cursor);
ast::Message parse_message(Cursor& cursor);
/// `projection` is null for a global protocol.
ast::Block parse_body(Cursor& cursor, const ast::Projection* projection);

}  // namespace troupe::protocols
