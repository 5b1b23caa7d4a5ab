#pragma once

#include <string>

namespace troupe {

/// A CURVE key pair. Each half is 40 characters of Z85, as ZeroMQ writes keys.
struct KeyPair {
  std::string public_key, secret_key;
};

/// Writes a new pair to `STEM.key`, which only its owner can read, and `STEM.pub`, which is a line
/// for a broker's key list. The last part of the stem is the key's name. Overwrites nothing.
KeyPair write_key_files(const std::string& stem);

/// Each throws an Error that names the file and what is wrong with it.
KeyPair read_secret_key_file(const std::string& path);
std::string read_public_key_file(const std::string& path);

}  // namespace troupe
