# shellcheck shell=bash
# The Debian packages that each script needs, and the function that installs the missing ones.
# shellcheck disable=SC2034  # The lists are used by the scripts that source this file.

build_packages=(
  g++ cmake ninja-build pkg-config
  cppzmq-dev libzmq3-dev libmsgpack-cxx-dev libboost-fiber-dev libboost-context-dev
  libfmt-dev libcli11-dev libtomlplusplus-dev nlohmann-json3-dev
  librabbitmq-dev libssl-dev libcpp-httplib-dev libsodium-dev
)
rabbitmq_packages=(rabbitmq-server openssl python3)
test_packages=(
  git libgtest-dev librapidcheck-dev libbenchmark-dev
  python3 python3-zmq python3-pika python3-msgpack amqp-tools iproute2 openssl
  chromium chromium-driver python3-selenium
)
packaging_packages=(dpkg-dev file)
test_packages+=("${packaging_packages[@]}")
lint_packages=(clang-format clang-tidy shellcheck flake8 mypy)
sanitize_packages=(clang libclang-rt-dev llvm)
cross_packages=(g++-aarch64-linux-gnu)
bench_packages=(nats-server libnats-dev libcaf-dev erlang-base python3-celery python3-matplotlib openssl)

install_packages() {
  local package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "There is no dpkg here: make sure that the equivalents of these are installed: $*" >&2
    return
  fi
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}
