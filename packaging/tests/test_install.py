"""What `cmake --install` leaves beneath a prefix. `./check fresh` tries the package."""
import gzip
import subprocess

import pytest

from support.tests.servers import BIN


def output_of(*command):
    return subprocess.run(command, cwd="/", check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    output_of("cmake", "--install", BIN.parent, "--prefix", folder)
    return folder


def test_the_installed_lab_reads_its_own_experiments(prefix):
    experiments = prefix / "share/globecbc/experiments"
    (experiments / "globecbc-fig7.toml").rename(experiments / "moved-here.toml")
    listed = output_of(prefix / "bin/cbc-lab", "list")
    assert "moved-here" in listed and "globecbc-fig7" not in listed
    assert "would take" in output_of(prefix / "bin/cbc-lab", "run", "moved-here", "--dry-run")


def test_each_site_comes_with_its_templates_file(prefix):
    sites = prefix / "share/globecbc/testbed/sites"
    assert sorted(str(path.relative_to(sites)) for path in sites.glob("*/*")) == [
        f"{site}/templates.toml" for site in ("portal", "rubbos", "rubis", "tpcw")]


def test_the_units_start_the_installed_programs_without_root(prefix):
    units = [path.read_text() for path in (prefix / "lib/systemd/system").iterdir()]
    assert len(units) == 4
    for unit in units:
        assert f"ExecStart={prefix}/bin/cbc-" in unit
        assert "\nUser=globecbc" in unit and "\nNoNewPrivileges=yes\n" in unit
    assert any("kill -HUP $MAINPID" in unit for unit in units)


@pytest.mark.parametrize("program, command, start, flag", [
    ("cbc-lab", "run", "--inv", "--inventory"), ("cbc-proxy", "edge", "--fence", "--fence-wait")])
def test_the_man_page_and_the_completion_know_the_flags(prefix, program, command, start, flag):
    page = gzip.decompress((prefix / f"share/man/man1/{program}.1.gz").read_bytes()).decode()
    assert flag in page.replace("\\-", "-")
    script = f"""source {prefix}/share/bash-completion/completions/{program}
                 COMP_WORDS=({program} {command} {start}) COMP_CWORD=2
                 $(complete -p {program} | sed 's/.*-F //; s/ .*//'); echo "${{COMPREPLY[@]}}" """
    assert output_of("bash", "-c", script) == flag + "\n"
