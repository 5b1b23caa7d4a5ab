#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/keys.hpp>

#include "src/key_text.hpp"
#include "src/names.hpp"

namespace troupe {
namespace {

constexpr std::size_t kKeyCharacters = 40;
constexpr std::string_view kFormatMark = "format:";
using KeyBuffer = std::array<char, kKeyCharacters + 1>;

void write_new_file(const std::string& path, std::string_view content, mode_t mode) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  if (file < 0 && errno == EEXIST) {
    throw Error(fmt::format("{} exists; choose another name, or delete it first", path));
  }
  if (file < 0) throw Error(fmt::format("cannot write {}: {}", path, std::strerror(errno)));
  const bool written = write(file, content.data(), content.size()) == std::ssize(content);
  const int cause = errno;
  if (close(file) == 0 && written) return;
  unlink(path.c_str());
  throw Error(fmt::format("cannot write {}: {}", path, std::strerror(cause)));
}

std::string read_key(const std::string& path, bool secret) {
  const std::string content = text::read_file(path, bus::kKeyFileBytes);
  const std::vector<bus::KeyLine> lines = bus::key_lines(content, path);
  if (lines.size() != 1 || lines[0].words.size() < 2 || !bus::is_key(lines[0].words[1])) {
    throw Error(fmt::format("{} is not a key file; make one with troupe keygen", path));
  }
  if ((lines[0].words[0] == bus::kSecretMark) != secret) {
    throw Error(fmt::format("{} holds a {} key; give the {} file", path,
                            secret ? "public" : "secret", secret ? ".key" : ".pub"));
  }
  return std::string(lines[0].words[1]);
}

}  // namespace

std::vector<bus::KeyLine> bus::key_lines(std::string_view text, const std::string& path) {
  constexpr std::string_view kSpace = " \t\r\f\v";
  std::vector<KeyLine> lines;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view rest = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), rest.size() + 1));
    KeyLine line{number, {}};
    while (rest.find_first_not_of(kSpace) != std::string_view::npos) {
      rest.remove_prefix(rest.find_first_not_of(kSpace));
      // The second word is a key, and Z85 has # among its characters.
      if (rest.starts_with('#') && line.words.size() != 1) break;
      line.words.push_back(rest.substr(0, rest.find_first_of(kSpace)));
      rest.remove_prefix(line.words.back().size());
    }
    if (line.words.empty()) continue;
    if (line.words[0] != kFormatMark) {
      lines.push_back(std::move(line));
    } else if (line.words.size() != 2 || line.words[1] != "1") {
      throw Error(
          fmt::format("{}:{}:1: this release reads only format 1; use a later one", path, number));
    }
  }
  return lines;
}

bool bus::is_key(std::string_view text) {
  constexpr std::string_view kZ85 =
      "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
  std::array<std::uint8_t, 32> bytes{};
  return text.size() == kKeyCharacters && text.find_first_not_of(kZ85) == std::string_view::npos &&
         zmq_z85_decode(bytes.data(), std::string(text).c_str()) != nullptr;
}

KeyPair write_key_files(const std::string& stem) {
  const std::string name = stem.substr(stem.rfind('/') + 1);
  if (!bus::is_word(name)) {
    throw Error(
        fmt::format("'{}' cannot name a key; use {}", text::printable(name), bus::kWordRule));
  }
  KeyBuffer public_key{};
  KeyBuffer secret_key{};
  if (zmq_curve_keypair(public_key.data(), secret_key.data()) != 0) {
    throw Error("this libzmq cannot make CURVE keys; install one that is built with libsodium");
  }
  write_new_file(stem + ".key",
                 fmt::format("{} 1\n{} {}\n", kFormatMark, bus::kSecretMark, secret_key.data()),
                 0600);
  try {
    write_new_file(stem + ".pub", fmt::format("{} {}\n", name, public_key.data()), 0644);
  } catch (const Error&) {
    unlink((stem + ".key").c_str());
    throw;
  }
  return {public_key.data(), secret_key.data()};
}

KeyPair read_secret_key_file(const std::string& path) {
  const std::string secret_key = read_key(path, true);
  if (struct stat status = {};
      stat(path.c_str(), &status) == 0 && (status.st_mode & S_IROTH) != 0) {
    log::warn(fmt::format("every user can read the secret key {0}; run chmod 600 {0}", path));
  }
  KeyBuffer public_key{};
  if (zmq_curve_public(public_key.data(), secret_key.c_str()) != 0) {
    throw Error("this libzmq cannot use CURVE keys; install one that is built with libsodium");
  }
  return {public_key.data(), secret_key};
}

std::string read_public_key_file(const std::string& path) { return read_key(path, false); }

}  // namespace troupe
