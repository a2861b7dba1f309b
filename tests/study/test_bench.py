import json
import os
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest

import mpif
from clocks import PATIENCE, run_out_of_time
from mpif._runtime import scoreboard
from mpif._runtime.executors import Call, run_calls
from mpif._runtime.watchdog import Hung
from mpif._study.running import bench, records
from mpif._study.running.bench import Campaign, run_campaign
from mpif._study.running.lineup import Shared
from oracle import line


@pytest.fixture
def campaign(write, tmp_path):
    write("4 3 2\n1 2 10\n2 3 10\n3 4 10\n", "path.txt")
    manifest = write("file,p,r,value,status\npath.txt,2,10,30,optimal\npath.txt,3,10,10,best-known\n", "mine.csv")
    return Campaign([str(manifest)], tmp_path / "mine.jsonl", methods=["ils"], seeds=[0, 1])


def run(campaign, **changes):
    with ThreadPoolExecutor(1) as pool:
        shared = Shared(**{name: changes.pop(name) for name in vars(Shared()) if name in changes})
        return run_campaign(Campaign(**vars(campaign) | changes | {"shared": shared}), pool)


def lines(campaign):
    return campaign.record.read_text().splitlines()


def test_a_record_holds_what_a_run_needs_to_be_repeated(campaign):
    assert run(campaign).rows[0].items() >= {"runs": 4, "optimal": 2, "best_known": 2}.items()
    record = json.loads(lines(campaign)[0])
    assert (record["format_version"], record["result"]["sites"]) == (1, ["1", "2"])
    assert record["parameters"]["options"] == {"lambda": 5, "eta": 0.8}
    assert all(record[key] for key in ("instance_hash", "processor"))
    assert record["versions"]["mpif"] == mpif.__version__


def test_only_what_is_missing_runs_again(campaign, write):
    run(campaign)
    before = lines(campaign)
    assert run(campaign).rows[0]["runs"] == 4
    assert lines(campaign) == before
    run(campaign, seeds=[0, 1, 2])
    assert len(lines(campaign)) == 6
    run(campaign, options={"lambda": 0}, only="p=3")
    assert len(lines(campaign)) == 8
    write("4 3 2\n1 2 9\n2 3 10\n3 4 10\n", "path.txt")
    run(campaign, only="p=3")
    assert len(lines(campaign)) == 10


def test_reused_runs_are_counted_with_their_version_and_outdated_ones_can_be_repeated(campaign):
    assert not any("Reused" in note for note in run(campaign).notes)
    this = f"mpif {mpif.__version__} (build {records.machine()['build']})"
    assert run(campaign, seeds=[1, 2]).notes[-1] == f"Reused 2 of the 4 runs from the record: 2 from {this}."
    campaign.record.write_text(campaign.record.read_text().replace(records.machine()["build"], "other", 1))
    reused, outdated = run(campaign).notes[-2:]
    assert reused.endswith(f"1 from mpif {mpif.__version__} (build other), 3 from {this}.")
    assert outdated.startswith("Warning: 1 of them come from another build")
    assert ("Reused 3 of" in run(campaign, rerun_outdated=True).notes[-1], len(lines(campaign))) == (True, 7)


def test_a_new_record_keeps_the_runs_that_stopped_at_the_old_value_and_says_so(campaign, write):
    write("file,p,r,value\npath.txt,3,10,20\n", "mine.csv")
    run(campaign, to_reference=True)
    write("file,p,r,value,record\npath.txt,3,10,20,10\n", "mine.csv")
    assert "2 of them stopped at another reference value" in run(campaign, to_reference=True).notes[-1]
    assert len(lines(campaign)) == 2
    assert run(campaign, to_reference=True, rerun_outdated=True).results[0].limits["target"] == 10


def test_a_target_gap_uses_a_proof_in_the_record_where_the_manifest_has_no_value(campaign, write):
    write("file,p,r\npath.txt,2,10\n", "mine.csv")
    run(campaign, methods=["exact"])
    assert run(campaign, target_gap="10%").results[0].limits["target"] == pytest.approx(33)
    assert run(campaign, clock="cpu").results[0].limits.items() > {("clock", "cpu")}
    assert len(lines(campaign)) == 6


@pytest.mark.slow
def test_a_change_to_a_module_that_the_users_file_imports_repeats_its_runs(campaign, write):
    write("import helper\ndef f(problem, seed, time_limit): return helper.PLAN", "mine.py")
    settings = {"methods": [f"{campaign.record.parent / 'mine.py'}:f"], "seeds": [0], "only": "p=3"}
    for plan, objective, count in (("[1, 2, 3]", 10, 1), ("[1, 2, 3]", 10, 1), ("[1]", None, 2)):
        write(f"PLAN = {plan}", "helper.py")
        table = run(campaign, **settings)
        assert (table.rows[0]["mean_objective"], len(lines(campaign))) == (objective, count)
    assert table.notes[-1] == "1 runs were repeated, because what their code imports has changed: helper."


def test_a_record_loads_as_a_table(campaign):
    shutil.copy(Path(__file__).parents[1] / "stored" / "record-1.jsonl", campaign.record)
    run(campaign, seeds=[5], only="p=2")
    table = mpif.load_record(campaign.record)
    assert [row["objective"] for row in table] == [result.objective for result in table.results] == [30, 30, 10, 10, 30]
    assert [row["cpu_seconds"] is None for row in table] == [True] * 4 + [False]
    with pytest.raises(mpif.InputError, match="no such file"):
        mpif.load_record(campaign.record.with_name("absent.jsonl"))


def test_a_torn_line_costs_only_its_own_run(campaign):
    run(campaign)
    campaign.record.write_bytes(campaign.record.read_bytes()[:-200])
    assert "incomplete or damaged: 1." in run(campaign).notes[-1]
    assert (len(lines(campaign)), len(records.load(campaign.record)[0])) == (5, 4)


def test_a_full_disk_loses_no_finished_run(campaign, monkeypatch, capsys):
    run(campaign, seeds=[0])
    opener = Path.open
    with monkeypatch.context() as patch:
        patch.setattr(
            Path,
            "open",
            lambda path, mode="r", **rest: opener(
                Path("/dev/full") if "a" in mode else path, mode.replace("a+", "w+"), **rest
            ),
        )
        with pytest.raises(mpif.InputError, match="No space left"):
            run(campaign)
    assert json.loads(capsys.readouterr().err)["seed"] == 1
    assert len(records.load(campaign.record)[0]) == 2


def test_a_newer_record_or_another_file_is_left_alone(campaign):
    for text, message in (('{"format_version": 2}\n', "upgrade mpif"), ("my notes\n", "not a record")):
        campaign.record.write_text(text)
        with pytest.raises(mpif.InputError, match=message):
            run(campaign)
        assert campaign.record.read_text() == text


def test_a_stored_record_of_format_1_opens_whole_and_resumes(campaign):
    shutil.copy(Path(__file__).parents[1] / "stored" / "record-1.jsonl", campaign.record)
    before = lines(campaign)
    assert run(campaign, options={"lambda": 5, "eta": 0.5}).rows[0]["runs"] == 4
    assert lines(campaign) == before


def test_a_crash_is_recorded_and_the_rest_go_on(campaign, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bench, "solve_only", lambda *given, **rest: 1 / 0 if rest["seed"] else mpif.solve(*given, **rest))
        assert "crashed or hung: 2." in run(campaign).notes[-1]
    assert sorted(json.loads(text)["outcome"] for text in lines(campaign)) == ["crashed"] * 2 + ["finished"] * 2
    assert [run(campaign, retry=retry).rows[0]["no_plan"] for retry in (False, True)] == [2, None]


@pytest.mark.slow
@pytest.mark.real_workers
def test_a_process_that_dies_or_hangs_takes_no_other_call_with_it():
    calls = [
        Call("dies", os._exit, (1,), 60),
        Call("hangs", time.sleep, (600,), 1),
        Call("a", abs, (-1,), 60),
        Call("b", abs, (-2,), 60),
    ]
    outcomes = dict(run_calls(calls, 2))
    assert (outcomes["a"], outcomes["b"], type(outcomes["hangs"])) == (1, 2, Hung)
    assert isinstance(outcomes["dies"], Exception)


def test_starts_that_never_report_are_mentioned(monkeypatch):
    release = threading.Event()
    record = scoreboard.Run.record

    def run_out_at_the_optimum(run, *arguments, **keywords):
        record(run, *arguments, **keywords)
        if type(run) is scoreboard.Run and run.value == 40 and not run.stopped():
            run_out_of_time(run)

    monkeypatch.setattr(scoreboard.Run, "record", run_out_at_the_optimum)
    monkeypatch.setattr(scoreboard, "GRACE_SECONDS", PATIENCE)
    with ThreadPoolExecutor(1) as busy:
        busy.submit(release.wait)
        result = mpif.solve(line(p=2), "search", workers=3, time_limit=86_400, executor=busy)
        release.set()
    assert (result.objective, result.warnings[0][:15]) == (40, "2 of the starts")


@pytest.mark.slow
@pytest.mark.parametrize(("number", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_the_command_resumes_after_a_signal_and_writes_its_tables(campaign, cli, tmp_path, number, code):
    arguments = ["bench", "mine.csv", "--method", "ils,vns", "--seeds", "3", "--jobs", "1"]
    signal_after_three_runs = f"""
import os
from mpif._study.running import records
def append(path, record, append=records.append):
    append(path, record)
    if len(path.read_text().splitlines()) == 3:
        os.kill(os.getpid(), {number:d})
records.append = append
"""
    cli(*arguments, before=signal_after_three_runs, code=code)
    before = lines(campaign)
    assert len(before) == 3
    cli(*arguments, "-o", "t.md", "-o", "t.tex", "-o", "profile.svg", "--time-to-target", "target.png")
    assert (lines(campaign)[: len(before)], len(records.load(campaign.record)[0])) == (before, 12)
    assert "| ils | 6 |" in (tmp_path / "t.md").read_text()
    assert "vns & 6 &" in (tmp_path / "t.tex").read_text()
    assert all((tmp_path / name).stat().st_size for name in ("profile.svg", "target.png"))


def test_runs_that_a_dead_scheduler_left_as_hung_are_done_on_resuming(campaign):
    run(campaign)
    first, second, *rest = map(json.loads, campaign.record.read_text().splitlines())
    first |= {"outcome": "hung", "error": "Hung('cancelled')"}
    second |= {"outcome": "hung", "error": "Hung('no answer after 186 s')"}
    campaign.record.write_text("".join(json.dumps(record) + "\n" for record in (first, second, *rest)))
    run(campaign)
    recorded, _ = records.load(campaign.record)
    assert [recorded[record["key"]]["outcome"] for record in (first, second)] == ["finished", "hung"]


@pytest.mark.parametrize(
    ("value", "matches"), [("1414.2", True), ("1414.22", True), ("1414.24", False), ("1415", False)]
)
def test_a_rounded_optimum_is_matched_to_its_last_digit(value, matches, write, tmp_path):
    write("x,y\n0,0\n1000,1000\n", "two.csv")  # 1414.2136 apart
    manifest = write(f"file,p,value,status\ntwo.csv,1,{value},optimal\n", "mine.csv")
    with ThreadPoolExecutor(1) as here, nullcontext() if matches else pytest.raises(mpif.VerificationError):
        table = run_campaign(Campaign([str(manifest)], tmp_path / "runs.jsonl"), here)
        assert table.details["runs"].rows[0]["from_published_percent"] == 0
