"""A Ray cluster on this machine that talks to nothing outside it. It runs until Ctrl-C:

python examples/local_ray.py        then, elsewhere: --ray 127.0.0.1:6379
"""

import os
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

LOOPBACK_ONLY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start` reports that reporting is off, too. This is no URL, so nothing is sent.
    "RAY_USAGE_STATS_REPORT_URL": "off",
    # On Linux too. Otherwise Ray probes a public address to learn its own.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
}


@contextmanager
def local_ray(port=0):
    """Yields the cluster's address. Import ray only after this, so that it sees the settings."""
    os.environ.update(LOOPBACK_ONLY)
    with socket.create_server(("127.0.0.1", port)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp") as home:  # socket paths are short
        # Without this file in the home folder, Ray asks the clouds' metadata services where it is.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        command = (
            f"-u -m ray.scripts.scripts start --head --block --port {port} --temp-dir {home} "
            "--node-ip-address 127.0.0.1 --include-dashboard false --disable-usage-stats"
        )
        with subprocess.Popen(
            [sys.executable, *command.split()],
            env=os.environ | {"HOME": home},
            stdout=subprocess.PIPE,
            text=True,
        ) as head:
            try:
                if not any("block forever" in line for line in head.stdout):
                    raise RuntimeError("Ray did not start")
                yield f"127.0.0.1:{port}"
            finally:
                head.terminate()
                head.communicate()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt), local_ray(6379) as address:
        print(f"Ray is ready at {address}", flush=True)
        threading.Event().wait()
