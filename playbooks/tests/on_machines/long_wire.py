"""Run in the switch's namespace: puts a one-way delay of MILLISECONDS before PORT, until its input ends."""
import collections
import fcntl
import os
import select
import struct
import subprocess
import sys
import time

TUNSETIFF, TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def tap(name):
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH", name.encode(), TAP_WITHOUT_HEADER))
    return device


def ip(*lines):
    subprocess.run(["ip", "-batch", "-"], input="\n".join(lines), text=True, check=True)


def carry(ends, delay):
    on_the_way = collections.deque()
    while True:
        wait = max(on_the_way[0][0] - time.monotonic(), 0) if on_the_way else None
        for source in select.select([*ends, sys.stdin], [], [], wait)[0]:
            if source is sys.stdin:
                return
            on_the_way.append((time.monotonic() + delay, ends[source], os.read(source, 2000)))
        while on_the_way and on_the_way[0][0] <= time.monotonic():
            os.write(*on_the_way.popleft()[1:])


def main(port, milliseconds):
    near, far = tap("near"), tap("far")
    ip("link add beyond up type bridge", "link set near master switch up", "link set far master beyond up",
       f"link set {port} master beyond")
    try:
        print("ready", flush=True)
        carry({near: far, far: near}, float(milliseconds) / 1000)
    finally:
        ip(f"link set {port} master switch", "link delete beyond")


if __name__ == "__main__":
    main(*sys.argv[1:])
