"""Runs a command until standard input closes, then removes a folder: guardian.py FOLDER COMMAND...

The input is a pipe from the parent, which closes however the parent ends, even by kill -9.
This file runs as a script, and imports only the standard library so that it starts at once.
"""

import os
import shutil
import subprocess
import sys
import threading

_GRACE_SECONDS = 30


def main(folder: str, *command: str) -> int:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        child.terminate()
        try:
            child.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()

    threading.Thread(target=stop_with_parent, daemon=True).start()
    status = child.wait()
    shutil.rmtree(folder, ignore_errors=True)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
