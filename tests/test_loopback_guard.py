import subprocess
import sys

from tests.support import loopback

# The event that a connection raises, without any connection: nothing is sent even if the guard were off.
PRETEND = "import sys; sys.audit('socket.connect', None, ('192.0.2.1', 80))"


def test_guard_stops_and_records_a_child_process_that_would_leave_loopback():
    result = subprocess.run([sys.executable, "-c", PRETEND], capture_output=True, text=True)
    assert "tests may reach loopback only" in result.stderr
    assert loopback.take_violations() == ["192.0.2.1"]
