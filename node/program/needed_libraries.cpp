#include "program/needed_libraries.hpp"

#include <link.h>

#include <array>
#include <cstring>
#include <fstream>
#include <optional>

namespace troupe {
namespace {

using Segment = ElfW(Phdr);

template <class T>
bool read_at(std::ifstream& file, std::uint64_t offset, T& value) {
  file.clear();
  file.seekg(static_cast<std::streamoff>(offset));
  return file.read(reinterpret_cast<char*>(&value), sizeof value).good();
}

std::vector<Segment> segments_of(std::ifstream& file) {
  constexpr unsigned char kClass = sizeof(void*) == 8 ? ELFCLASS64 : ELFCLASS32;
  ElfW(Ehdr) header{};
  if (!read_at(file, 0, header) || std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
      header.e_ident[EI_CLASS] != kClass) {
    return {};
  }
  std::vector<Segment> segments(header.e_phnum);
  for (std::size_t index = 0; index < segments.size(); ++index) {
    if (!read_at(file, header.e_phoff + index * sizeof(Segment), segments[index])) return {};
  }
  return segments;
}

std::optional<std::uint64_t> offset_of(std::uint64_t address,
                                       const std::vector<Segment>& segments) {
  for (const Segment& segment : segments) {
    const std::uint64_t inside = address - segment.p_vaddr;
    if (segment.p_type == PT_LOAD && inside < segment.p_filesz) return segment.p_offset + inside;
  }
  return std::nullopt;
}

std::string name_at(std::ifstream& file, std::uint64_t offset) {
  std::array<char, 256> name{};
  file.clear();
  file.seekg(static_cast<std::streamoff>(offset));
  file.get(name.data(), name.size(), '\0');
  return name.data();
}

}  // namespace

std::vector<std::string> needed_libraries(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  const std::vector<Segment> segments = segments_of(file);
  std::optional<std::uint64_t> strings;
  std::vector<std::uint64_t> places;
  for (const Segment& segment : segments) {
    if (segment.p_type != PT_DYNAMIC) continue;
    ElfW(Dyn) entry{};
    for (std::uint64_t at = segment.p_offset; read_at(file, at, entry) && entry.d_tag != DT_NULL;
         at += sizeof entry) {
      if (entry.d_tag == DT_STRTAB) strings = offset_of(entry.d_un.d_ptr, segments);
      if (entry.d_tag == DT_NEEDED) places.push_back(entry.d_un.d_val);
    }
    break;
  }
  std::vector<std::string> names;
  if (!strings) return names;
  for (const std::uint64_t place : places) names.push_back(name_at(file, *strings + place));
  return names;
}

}  // namespace troupe
