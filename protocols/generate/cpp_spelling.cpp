#include "generate/cpp_spelling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>
#include <troupe/error.hpp>

#include "generate/system_names.hpp"

namespace troupe::protocols {
namespace {

// C++'s keywords, and the macros of the standard headers that a protocol might well use as names.
constexpr std::string_view kCppReserved =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t"
    " char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr"
    " constinit continue decltype default delete do double dynamic_cast else enum explicit export"
    " extern false float for friend goto if inline int long mutable namespace new noexcept not "
    "not_eq"
    " nullptr operator or or_eq private protected public register reinterpret_cast requires return"
    " short signed sizeof static static_assert static_cast struct switch template this thread_local"
    " throw true try typedef typeid typename typeof union unsigned using virtual void volatile "
    "wchar_t"
    " while xor xor_eq std troupe main alloca assert errno linux unix i386 offsetof stdin stdout "
    "stderr"
    " NULL EOF WEOF BUFSIZ NAN INFINITY DEBUG NDEBUG TEST FAIL SUCCEED BIG_ENDIAN LITTLE_ENDIAN"
    " BYTE_ORDER EXIT_SUCCESS EXIT_FAILURE RAND_MAX SEEK_SET SEEK_CUR SEEK_END CHAR_BIT INT_MAX "
    "INT_MIN"
    " SIZE_MAX EACCES EADV EAGAIN EBADF EBUSY ECANCELED ECHILD ECOMM EDOM EEXIST EFAULT EINTR "
    "EINVAL EIO"
    " ELOOP ENOENT ENOMEM ENOSPC EPERM EPIPE EPROTO ERANGE EREMOTE ERESTART ESTALE ETIME ETIMEDOUT"
    " EUSERS SIGHUP SIGINT SIGKILL SIGQUIT SIGSTOP SIGTERM ";

bool is_cpp_reserved(const std::string& name) {
  return kCppReserved.find(' ' + name + ' ') != std::string_view::npos;
}

bool consists_of(std::string_view text, std::string_view punctuation) {
  return !text.empty() && std::all_of(text.begin(), text.end(), [&](char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
           punctuation.find(letter) != std::string_view::npos;
  });
}

bool names_cpp_type(const Type& type) {
  return type.kind == Type::Kind::declared && (type.schema == "cpp" || type.schema == "cxx");
}

}  // namespace

CppScope::CppScope(std::string_view taken, bool (*is_refused)(std::string_view))
    : is_refused_(is_refused) {
  while (!taken.empty()) {
    const std::string_view name = taken.substr(0, taken.find(' '));
    taken_.emplace(name);
    taken.remove_prefix(std::min(name.size() + 1, taken.size()));
  }
}

std::string CppScope::claim(std::string_view name) {
  std::string identifier = name.empty() ? "message" : std::string(name);
  std::replace(identifier.begin(), identifier.end(), '\'', '_');
  if (std::isalpha(static_cast<unsigned char>(identifier[0])) == 0 ||
      identifier.starts_with("troupe_") || identifier.starts_with("TROUPE_")) {
    identifier.insert(0, "m");
  }
  while (is_cpp_reserved(identifier) || is_system_macro(identifier) ||
         taken_.contains(identifier) || (is_refused_ != nullptr && is_refused_(identifier))) {
    identifier += '_';
  }
  taken_.insert(identifier);
  return identifier;
}

std::string cpp_type(const Type& type) {
  switch (type.kind) {
    case Type::Kind::integer:
    // Signed, so that a negative number is caught by the monitor and not wrapped round by C++.
    case Type::Kind::natural:
      return "::std::int64_t";
    case Type::Kind::real:
      return "double";
    case Type::Kind::boolean:
      return "bool";
    case Type::Kind::string:
      return "::std::string";
    case Type::Kind::bytes:
      return "::troupe::Bytes";
    case Type::Kind::list:
      return fmt::format("::std::vector<{}>", cpp_type(type.arguments[0]));
    case Type::Kind::map:
      // std::map needs keys that can be ordered, and a Value cannot.
      if (cpp_type(type.arguments[0]).find("::troupe::Value") != std::string::npos) break;
      return fmt::format("::std::map<{}, {}>", cpp_type(type.arguments[0]),
                         cpp_type(type.arguments[1]));
    case Type::Kind::declared:
    case Type::Kind::delegated:
      break;
  }
  if (!names_cpp_type(type)) return "::troupe::Value";
  if (!consists_of(type.external, "_:<>, ")) {
    throw Error(fmt::format("data {}: \"{}\" is not a C++ type name", type.name,
                            text::printable(type.external)));
  }
  // From the global scope, where no label or role can hide it. C++'s own types take no `::`.
  const std::string first_word = type.external.substr(0, type.external.find_first_of(" :<"));
  const bool is_built_in =
      first_word != "std" && first_word != "troupe" && is_cpp_reserved(first_word);
  return first_word.empty() || is_built_in ? type.external : "::" + type.external;
}

void collect_headers(const Type& type, std::set<std::string>& headers) {
  for (const Type& argument : type.arguments) collect_headers(argument, headers);
  if (!names_cpp_type(type) || type.source.empty()) return;
  const bool is_angled = type.source.starts_with('<') && type.source.ends_with('>');
  const std::string path = is_angled ? type.source.substr(1, type.source.size() - 2) : type.source;
  if (!consists_of(path, "_./+-")) {
    throw Error(fmt::format("data {}: \"{}\" is not a header's name", type.name,
                            text::printable(type.source)));
  }
  headers.insert(is_angled ? type.source : '"' + path + '"');
}

void reserve_globals(const Type& type, CppScope& scope) {
  for (const Type& argument : type.arguments) reserve_globals(argument, scope);
  if (!names_cpp_type(type) || type.source.empty()) return;
  const std::string name = type.external.substr(type.external.starts_with("::") ? 2 : 0);
  scope.reserve(name.substr(0, name.find_first_of(" :<")));
}

std::string without_macros(const std::set<std::string>& names, const std::string& code) {
  std::string before = "\n// Other headers may have made macros of the protocol's names.\n";
  std::string after = "\n";
  for (const std::string& name : names) {
    // These can be names, but no macros.
    if (name == "defined" || name == "final" || name == "override") continue;
    before += fmt::format("#pragma push_macro(\"{0}\")\n#undef {0}\n", name);
    after += fmt::format("#pragma pop_macro(\"{}\")\n", name);
  }
  return names.empty() ? code : before + code + after;
}

std::string cpp_string(std::string_view text) {
  std::string literal = "\"";
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    if (letter == '\n') {
      literal += "\\n\"\n\"";
    } else if (byte < 0x20 || byte >= 0x7F) {
      literal += fmt::format("\\{:03o}", byte);
    } else {
      if (letter == '"' || letter == '\\' || letter == '?') literal += '\\';
      literal += letter;
    }
  }
  return literal + '"';
}

bool is_cpp_namespace(std::string_view name) {
  for (std::size_t start = 0; start <= name.size();) {
    const std::size_t end = std::min(name.find("::", start), name.size());
    const std::string part(name.substr(start, end - start));
    const bool is_allowed =
        consists_of(part, "_") && (part == "troupe" || CppScope().claim(part) == part);
    if (!is_allowed) return false;
    start = end + 2;
  }
  return true;
}

}  // namespace troupe::protocols
