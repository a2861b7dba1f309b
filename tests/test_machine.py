"""A full disk, processes that share a cache, and terminals."""

import os
import subprocess
import sys

import pytest
from filelock import FileLock

import mpif

pytestmark = pytest.mark.slow
KERNEL = "from {engine}.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
ENGINES = ["mpif_models", "mpif_heuristics"]


@pytest.fixture
def run_kernel(tmp_path, write):
    def start(engine, before=""):
        if not (tmp_path / "mine.py").exists():
            write(KERNEL.format(engine=engine), "mine.py")
        command = [sys.executable, "-c", f"import mine\n{before}\nprint(mine.double(21))"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)

    return start


@pytest.mark.sampled
@pytest.mark.parametrize("engine", ENGINES)
def test_a_cache_that_cannot_be_written_or_is_torn_costs_only_time(engine, run_kernel, tmp_path):
    # The index fits under this limit on a file's size, and the code does not.
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))"
    assert run_kernel(engine, quota).communicate()[0] == "42\n"
    assert not list(tmp_path.rglob("*.nb[ic]"))
    assert run_kernel(engine).communicate()[0] == "42\n"
    (code,) = tmp_path.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert run_kernel(engine).communicate()[0] == "42\n"


@pytest.mark.sampled
@pytest.mark.parametrize("engine", ENGINES)
def test_the_cache_is_written_only_under_its_lock(engine, run_kernel, tmp_path):
    run_kernel(engine).communicate()
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    with FileLock(index.with_name("cache.lock")):
        impatient = f"import {engine}.caching as caching; caching.LOCK_SECONDS = 0.1"
        assert run_kernel(engine, impatient).communicate()[0] == "42\n"
    assert not index.exists()


def test_a_worker_ends_with_its_parent_even_if_its_parents_number_stays(tmp_path):
    """As on Windows, where an orphan is not handed to another process."""
    parent = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    script = (
        "import psutil, time\nfrom mpif._runtime.executors import _follow_parent\n"
        f"psutil.Process.ppid = lambda self: {parent.pid}\n"
        f"_follow_parent({parent.pid})\nprint(flush=True)\ntime.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as worker:
        worker.stdout.readline()
        assert worker.poll() is None
        parent.communicate(b"\n")
        assert worker.wait(30) == 1


def test_printed_csv_leaves_its_line_ends_to_the_terminal():
    done = subprocess.run([sys.executable, "-m", "mpif", "sites", "example:valley", "-n", "2"], capture_output=True)
    assert done.stdout.count(b"\n") == 3 and b"\r" not in done.stdout.replace(os.linesep.encode(), b"")


def test_ids_cannot_steer_the_terminal(cli, write):
    write("id,x,y\n\x1b[2Ja,0,0\n\x1b]0;b\x07,9,0\n", "places.csv")
    write('["\\u001b[2Ja", "\\u001b]0;b\\u0007"]', "plan.json")
    done = cli("check", "places.csv", "plan.json", "-p", 2, "-r", 1, "--root", "\x1b[2Ja", code=1)
    assert "cannot reach" in done.stdout and not {"\x1b", "\x07"} & set(done.stdout + done.stderr)


def test_text_stays_text_in_latex_and_markdown():
    table = mpif.Table(({"name": "[1cm] a"}, {"name": "* $x$ ~~y~~"}))
    assert "\n{[}1cm] a" in table.to_latex() and "\n{*} " in table.to_latex()
    assert r"\* \$x\$ \~\~y\~\~" in table.to_markdown()
