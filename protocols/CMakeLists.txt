find_package(PkgConfig REQUIRED)
pkg_check_modules(sodium REQUIRED IMPORTED_TARGET libsodium)

troupe_add_layer(protocols
  checking/findings.cpp
  checking/model.cpp
  checking/reduction.cpp
  checking/report.cpp
  checking/search.cpp
  generate/cpp_header.cpp
  generate/cpp_spelling.cpp
  loading/digest.cpp
  loading/instance.cpp
  loading/program.cpp
  loading/protocol.cpp
  loading/verify.cpp
  monitor/assertion.cpp
  monitor/drawing.cpp
  monitor/machine.cpp
  monitor/monitor.cpp
  monitor/payload.cpp
  projection/automaton.cpp
  projection/graph.cpp
  projection/knowledge.cpp
  projection/local_text.cpp
  projection/lookahead.cpp
  projection/part_rules.cpp
  projection/projector.cpp
  syntax/cursor.cpp
  syntax/diagnostics.cpp
  syntax/expression.cpp
  syntax/expression_parser.cpp
  syntax/lexer.cpp
  syntax/modules.cpp
  syntax/parser.cpp
  syntax/statement_parser.cpp
  validation/annotate.cpp
  validation/assertions.cpp
  validation/inline_blocks.cpp
  validation/inline_calls.cpp
  validation/inline_messages.cpp
  validation/inliner.cpp
  validation/layout.cpp
  validation/outline.cpp
  validation/rules.cpp
  validation/scope.cpp
  validation/types.cpp)
target_link_libraries(troupe_protocols PUBLIC troupe_common PRIVATE PkgConfig::sodium)
