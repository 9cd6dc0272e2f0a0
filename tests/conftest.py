import gc
import os
import signal
import ssl
from collections import Counter
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import pytest

from tests.simulation import store
from tests.support import command, loopback, scratch, warm

loopback.enforce()
scratch.in_memory()
# By default the collector goes through all that is imported and collected, again and again.
gc.set_threshold(50_000)
# A shell starts a background job with SIGINT ignored, and child processes would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)

pytest_plugins = ["tests.support.fixtures"]

SHARED = Path(__file__).resolve().parents[2] / "shared"
_LONG_FILES = ("test_browser.py", "test_truth_in_random_storms.py")


def pytest_collection_modifyitems(items):
    """Files that wait for real processes are spread among those that compute, so that no core stands idle.

    The longest go first, and the end is left to quick ones.
    """
    daemons = Counter(item.path for item in items if "jma" in item.fixturenames or "e2e" in item.path.parts)
    files = list(dict.fromkeys(item.path for item in items))
    others = sorted((f for f in files if f not in daemons), key=lambda file: file.parent.name != "daemon")
    places = {file: number / len(others) for number, file in enumerate(others)}
    places |= {file: 0.3 * number / len(daemons) for number, (file, _) in enumerate(daemons.most_common())}
    items.sort(key=lambda item: (item.path.name not in _LONG_FILES, places[item.path], item.path))


def pytest_collection_finish():
    gc.collect()
    gc.freeze()


def pytest_sessionfinish():
    """Pytest and Python each collect several times more, which would keep the whole run waiting."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def one_root_certificate(tmp_path_factory):
    """Reading the system's whole bundle is a quarter of a daemon's start, and loopback needs none of it."""
    if roots := ssl.create_default_context().get_ca_certs(binary_form=True):
        bundle = tmp_path_factory.mktemp("roots") / "roots.pem"
        bundle.write_text(ssl.DER_cert_to_PEM_cert(roots[0]))
        os.environ["SSL_CERT_FILE"] = str(bundle)


@pytest.fixture(scope="session", autouse=True)
def warm_starts(one_root_certificate):
    command.warm_parent = warm.Parent(command.environment())


@pytest.fixture(scope="session", autouse=True)
def one_store_for_simulated_worlds():
    with store.valkey() as path:
        store.Store.server = partial(nullcontext, path)
        yield


@pytest.fixture(scope="session")
def shared():
    """JMA's own telegrams, schema and tables, which are not part of the project."""
    if not (SHARED / "telegrams").is_dir():
        pytest.skip("JMA's reference files are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def assert_valid(shared):
    from lxml import etree

    schema = etree.XMLSchema(etree.parse(shared / "xsd" / "jmx.xsd"))
    return lambda data: schema.assertValid(etree.fromstring(data))


@pytest.fixture(autouse=True)
def only_loopback():
    loopback.forget_proxies()
    yield
    assert loopback.take_violations() == []
