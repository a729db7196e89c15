"""What an operator does: runs commands, writes files, sends signals and reads logs."""
import signal
import subprocess
import urllib.error

from deployment import PROXY
from support.tests.servers import eventually


def run_proxy(*arguments):
    return subprocess.run([PROXY, *map(str, arguments)], capture_output=True, text=True, timeout=60)


def refusal(*arguments):
    """The message with which the program declines to start."""
    done = run_proxy(*arguments)
    assert done.returncode == 1 and done.stderr.startswith("error: "), done
    return done.stderr


def await_log(program, text):
    eventually(lambda: text in program.log.read_text(), f"the log says '{text}'")


def reload(edge):
    """Returns what the edge logs of the outcome."""
    def outcomes():
        return [line for line in edge.log.read_text().splitlines() if " configuration" in line]
    before = len(outcomes())
    edge.process.send_signal(signal.SIGHUP)
    return eventually(lambda: outcomes()[before:], "the edge has reloaded")[0]


def http_status(edge, path, method="GET", **headers):
    try:
        edge.http(path, method, **headers)
        return 200
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def make_certificate(folder, name, subject="IP:127.0.0.1"):
    """Self-signed, so it is its own authority. Returns the certificate and the key."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                    "-nodes", "-subj", f"/CN={name}", "-addext", f"subjectAltName={subject}",
                    "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key
