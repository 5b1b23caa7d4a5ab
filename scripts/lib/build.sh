# shellcheck shell=bash
# Configures build/ for the scripts. Sourced from the root of the checkout.
# shellcheck source=scripts/lib/packages.sh
source scripts/lib/packages.sh

export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# configure [CMAKE_FLAG...]: a folder that is configured already keeps its generator and settings.
configure() {
  install_packages "${build_packages[@]}"
  if [[ -f build/CMakeCache.txt ]]; then
    (($# == 0)) || cmake -S . -B build "$@" >/dev/null
  else
    cmake -S . -B build -G Ninja -DCMAKE_BUILD_TYPE=Release -DCMAKE_UNITY_BUILD=ON \
      -DTROUPE_TESTS=OFF "$@" >/dev/null
  fi
}
