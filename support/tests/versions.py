"""Marks for tests that need what only some PostgreSQLs have. `./check versions` runs them."""
import re
import subprocess
from pathlib import Path

import pytest

from support.tests.servers import PG_BIN


def _pg_config(option):
    return subprocess.run([PG_BIN / "pg_config", option], check=True, capture_output=True, text=True).stdout


def icu_library_of(program):
    """Its name has ICU's major version. None if the program has no ICU."""
    libraries = subprocess.run(["ldd", program], check=True, capture_output=True, text=True).stdout
    return next(iter(re.findall(r"libicui18n\S*", libraries)), None)


PG_MAJOR = int(re.search(r"\d+", _pg_config("--version"))[0])
PG_ICU = icu_library_of(PG_BIN / "postgres")
needs_icu = pytest.mark.skipif(not PG_ICU, reason="needs a PostgreSQL that was built with ICU")


def needs_postgres(major):
    """Skips a test on any major version before this one."""
    return pytest.mark.skipif(PG_MAJOR < major, reason=f"needs PostgreSQL {major} or later")


def needs_extension(name, *version):
    """Skips a test without the extension, or with one before a version such as `0, 5`."""
    control = Path(_pg_config("--sharedir").strip()) / "extension" / f"{name}.control"
    found = control.exists() and re.search(r"default_version\s*=\s*'([\d.]+)'", control.read_text())
    is_there = found and tuple(map(int, found[1].split("."))) >= version
    wanted = " ".join([name, ".".join(map(str, version))]).strip()
    return pytest.mark.skipif(not is_there, reason=f"needs the extension {wanted}")
