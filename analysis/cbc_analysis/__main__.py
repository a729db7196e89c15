import logging
import os
import signal
import sys

# Set before the imports that they govern. Without a writable home matplotlib falls back on a temporary
# folder, which is right, and warns about it, which is noise.
sys.dont_write_bytecode = True
os.environ.setdefault("HOME", os.devnull)
logging.getLogger("matplotlib").setLevel(logging.ERROR)
# A reader that leaves early, as `head` does, ends us quietly.
signal.signal(signal.SIGPIPE, signal.SIG_DFL)

try:
    from .cli import main
    sys.exit(main(sys.argv[1:]))
except ModuleNotFoundError as missing:
    sys.exit(f"error: {sys.executable} has no module '{missing.name}'; use /usr/bin/python3 with the "
             "python3-* packages of scripts/packages.sh, which ./reproduce installs")
except KeyboardInterrupt:
    sys.exit(130)
