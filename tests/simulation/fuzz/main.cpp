// libFuzzer's entry points, for the target that TROUPE_FUZZ_TARGET names.

#include <cstdint>
#include <troupe/detail/log.hpp>

#include "simulation/fuzz/targets.hpp"

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t room);

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  troupe::log::set_level(troupe::log::Level::off);
  troupe::fuzzing::TROUPE_FUZZ_TARGET.run({reinterpret_cast<const char*>(data), size});
  return 0;
}

// Blind changes would hardly ever spell a session's id, so some add a well-formed piece instead.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t room, unsigned seed) {
  constexpr unsigned kOneIn = 4;
  const std::vector<std::string>& samples = troupe::fuzzing::TROUPE_FUZZ_TARGET.samples();
  const std::string& sample = samples[seed / kOneIn % samples.size()];
  if (seed % kOneIn != 0 || size + sample.size() > room) return LLVMFuzzerMutate(data, size, room);
  return size + sample.copy(reinterpret_cast<char*>(data) + size, sample.size());
}
