"""Refuses, and records, any look-up of or connection to an address that is not loopback.

It covers the test process and, through site/sitecustomize.py, every Python process that it starts.
"""

import atexit
import ipaddress
import os
import sys
import tempfile
from pathlib import Path

LOG = "LOOPBACK_VIOLATIONS"


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host in (None, "", "localhost")
    return address.is_loopback or address.is_unspecified


def check(host):
    if not is_loopback(host):
        with open(os.environ[LOG], "a") as log:
            log.write(f"{host}\n")
        raise ConnectionRefusedError(f"tests may reach loopback only, not {host}")


def audit(event, args):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        check(args[0])
    elif event in ("socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        check(args[1][0])


def enforce():
    handle, os.environ[LOG] = tempfile.mkstemp(prefix="keiho-loopback-")
    os.close(handle)
    atexit.register(Path(os.environ[LOG]).unlink, missing_ok=True)
    paths = [str(Path(__file__).with_name("site")), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    forget_proxies()
    sys.addaudithook(audit)


def forget_proxies():
    """A proxy would carry a request for loopback off the machine."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[name]


def take_violations():
    log = Path(os.environ[LOG])
    hosts = log.read_text().split()
    if hosts:
        log.write_text("")
    return hosts
