# shellcheck shell=bash
# The Debian 12 packages of each job, and how the missing ones get installed.
# shellcheck disable=SC2034  # The lists are read by the scripts that source this file.

BUILD_PACKAGES=(
  g++ cmake ninja-build ccache pkg-config git dpkg-dev file
  libboost1.81-dev libcli11-dev libfmt-dev libicu-dev libpg-query-dev libpq-dev libprotobuf-c-dev
  libspdlog-dev libssl-dev libtomlplusplus-dev libxml2-dev libxxhash-dev libzstd-dev nlohmann-json3-dev
  libarchive-dev zlib1g-dev
)

# SciPy is absent because Debian 12's depends on Boost 1.74's headers, which conflict with 1.81's.
# Naming python3-munkres stops apt from choosing SciPy for matplotlib's sake.
RUN_PACKAGES=(
  postgresql-15 iproute2 libevent-2.1-7 libsasl2-2
  python3-jinja2 python3-matplotlib python3-mpmath python3-munkres python3-pandas
)

TEST_PACKAGES=(
  libbenchmark-dev libgmock-dev libgtest-dev librapidcheck-dev python3-pytest python3-psycopg2
  libc-ares2 libpostgresql-jdbc-java locales nodejs openjdk-17-jdk-headless openssl
  python3-asyncpg python3-psycopg python3-pytest-xdist time
)

# Installing memcached or pgbouncer would start a service, and node-pg cannot be installed beside any Node.js
# but Debian's. Their libraries are among the packages above.
UNPACKED_RUN_PACKAGES=(memcached)
UNPACKED_TEST_PACKAGES=("${UNPACKED_RUN_PACKAGES[@]}" node-pg node-split2 pgbouncer)

# For `./check stacks`. None starts a service.
STACK_PACKAGES=(libhikaricp-java php-cli php-pgsql python3-django ruby-activerecord ruby-pg)

# For `cbc-lab run --inventory`.
ANSIBLE_PACKAGES=(ansible-core openssh-client)

# For `cbc-lab up --hosts`.
MACHINE_PACKAGES=(mmdebstrap netcat-openbsd systemd-container)

LINT_PACKAGES=(ansible-lint clang-format clang-tidy flake8 mypy shellcheck)

# For `./check versions`. Debian 12 has only 15, so these come from conda-forge.
POSTGRESQL_MAJORS=(14 15 16 17 18)

fail() {
  echo "error: $*" >&2
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
}

apt_install() {
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install --yes --quiet --no-install-recommends --no-remove "$@" ||
    fail "apt could not install the packages. If it would have had to remove some (libboost-dev and" \
      "python3-scipy conflict with libboost1.81-dev), decide yourself with: sudo apt-get install $*"
}

# Debian's PostgreSQL package would create and start a cluster of its own; ours are all private.
install_postgresql_alone() {
  local setting=/etc/postgresql-common/createcluster.d/globecbc.conf
  apt_install postgresql-common
  echo "create_main_cluster = false" | as_root install -D -m 644 /dev/stdin "$setting"
  apt_install postgresql-15
  as_root rm "$setting"
}

install_packages() {
  local package missing=()
  command -v dpkg-query >/dev/null ||
    fail "this script installs Debian 12 packages; on another system, install the equivalents of" \
      "those in scripts/packages.sh and build with: cmake --preset release && cmake --build build"
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || command -v sudo >/dev/null ||
    fail "packages are missing and there is no sudo; run as root: apt-get install ${missing[*]}"
  echo "Installing ${missing[*]}"
  as_root apt-get update --quiet
  if [[ " ${missing[*]} " == *" postgresql-15 "* ]]; then
    install_postgresql_alone
  fi
  apt_install "${missing[@]}"
}

# Puts the packages' files under build/packages, without installing them.
unpack_packages() {
  local package folder=$PWD/build/packages
  mkdir -p "$folder"
  for package in "$@"; do
    [[ -e $folder/$package.unpacked ]] && continue
    (cd "$folder" && apt-get download --quiet "$package") ||
      { as_root apt-get update --quiet && (cd "$folder" && apt-get download --quiet "$package"); } ||
      fail "apt could not download $package"
    dpkg-deb --extract "$folder/$package"_*.deb "$folder"
    rm "$folder/$package"_*.deb
    touch "$folder/$package.unpacked"
  done
}

require_micromamba() {
  command -v micromamba >/dev/null ||
    fail "micromamba is missing, and Debian 12 has no package of it; unpack bin/micromamba from" \
      "conda-forge's package 'micromamba' into a folder on PATH, as the Mamba manual describes"
}

# Puts one major version of PostgreSQL in a new folder, with its contrib modules and pgvector.
install_postgresql_into() {
  micromamba create --yes --quiet --prefix "$1" --override-channels --channel conda-forge \
    "postgresql=$2" pgvector || fail "micromamba could not install PostgreSQL $2 and pgvector; see above"
}
