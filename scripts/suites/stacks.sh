# shellcheck shell=bash
# `./check stacks [ARGUMENT...]`: the round trips of small applications on common stacks. Arguments go to pytest.
install_packages "${STACK_PACKAGES[@]}"
# Some builds of Node.js bring their own npm, and conflict with Debian's.
command -v npm >/dev/null || install_packages npm
build --target cbc-proxy
mkdir -p build/stacks
cp cbc-core/tests/stacks/apps/package.json build/stacks
npm install --prefix build/stacks --no-package-lock --ignore-scripts --no-audit --no-fund ||
  fail "npm could not install the packages in cbc-core/tests/stacks/apps/package.json; see above"
/usr/bin/python3 -m pytest --quiet --tb=short cbc-core/tests/stacks "$@"
