import subprocess
import sys

import consecknf as ck
import pytest
import too_large


@pytest.mark.parametrize("name", too_large.CALLS)
def test_work_past_a_limit_is_refused(name):
    assert too_large.refuses(too_large.CALLS[name])


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is read from /proc")
def test_also_under_a_cap_of_two_gigabytes():
    arguments = [sys.executable, too_large.__file__, str(2 * 10**9)]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("[]\n", "")


def test_the_message_says_what_is_needed_and_what_to_do():
    with pytest.raises(ck.TooLargeError, match=r"needs .*GB.* unreliability_bounds"):
        ck.Lattice(shape=(200, 200), block=(2, 2)).reliability(q=0.3)
    with (
        ck.options(max_memory=10**6),
        pytest.raises(ck.TooLargeError, match=r"MB .* limit is 1.0 MB"),
    ):
        ck.Consecutive(k=5, n=10_000).reliability_coefficients()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("megabytes", "threads"), [(200, 8), (600, 16)])
def test_threads_leave_room_for_the_work(script, megabytes, threads):
    found = script(f"""
        import re, resource, consecknf as ck
        used = 1024 * int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1])
        resource.setrlimit(resource.RLIMIT_AS, (used + {megabytes} * 10**6,) * 2)
        with ck.options(threads={threads}):
            print(ck.Lattice(shape=(26, 26), block=(2, 2)).reliability(q=0.1))
    """)
    assert float(found) == pytest.approx(0.94059033083404, 1e-12)
