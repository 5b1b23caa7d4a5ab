#pragma once

#include <vector>

#include "syntax/ast.hpp"
#include "syntax/lexer.hpp"

/// nuscr's dialect, but for its comments, refinements and undeclared types, which are read where
/// Troupe's own are.
namespace troupe::protocols {

/// By its name, or by a line of its text.
bool is_nuscr(const ProtocolSource& source);
/// Adds that line at the end, if it is needed, so that no line changes its number.
void mark_as_nuscr(ProtocolSource& source);

/// Turns nuscr's tokens into Troupe's. Outside the dialect it throws Fault for a name with a prime,
/// unless the file is a projected one, which may have come from it.
std::vector<Token> adapt_tokens(std::vector<Token> tokens, bool is_nuscr);

/// To nuscr `int` is an integer even if the file declares it, as those from scribble-java do. So a
/// file with refinements loses such declarations.
void unhide_refined_types(ast::Module& module);

}  // namespace troupe::protocols
