import shutil
import signal
import time

import numpy as np
import pytest
from support import QPAT, ROOT, assert_same_fields, finish, start, succeed

import qpat_fenicsx as qpat


def wait_for(condition, process):
    deadline = time.monotonic() + 100
    while not condition():
        assert process.poll() is None, finish(process)
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "two-stage", "alpha": 7.5e-8}, {"method": "two-stage", "mesh_size": 0.1}],
)
def test_a_resumed_run_reaches_the_same_answer(data, tmp_path, options):
    stored = {"checkpoint": tmp_path / "checkpoint.h5"} | options
    early = qpat.reconstruct(data, max_iterations=3, **stored)
    resumed = qpat.reconstruct(data, resume=True, **stored)
    assert resumed.summary.history[:4] == early.summary.history
    assert_same_fields(resumed, qpat.reconstruct(data, **options))


def test_it_resumes_on_more_ranks_but_not_with_other_data_or_options(command, tissue, tmp_path):
    np.save("scans.npy", tissue.images)
    run = ("reconstruct", "scans.npy", "--pixel-size", 0.6, "--mua", 0.01, "--musp", 1, "-o", "out")
    assert command(*run, "--max-iterations", 3)[0] == 3
    for change, cause in ((("--mua", 0.02), "data"), (("--prior", "edges"), "prior")):
        status, _, errors = command(*run, "--resume", *change)
        assert (status, f"different {cause}" in errors) == (2, True)
    _, _, errors = finish(start(*QPAT, *run, "--resume", ranks=2))
    assert "resuming after iteration 3" in errors
    assert not (tmp_path / "out/checkpoint.h5").exists()
    wanted = qpat.reconstruct(qpat.load("scans.npy", pixel_size=0.6, mua=0.01, musp=1))
    assert_same_fields(qpat.load_result("out"), wanted)


@pytest.mark.parametrize(("stop", "ranks"), [(signal.SIGINT, 1), (signal.SIGTERM, 2)])
def test_a_signal_stops_cleanly_and_keeps_the_earlier_result(
    simulator, data, tmp_path, stop, ranks
):
    earlier, folder = qpat.reconstruct(data, max_iterations=1), tmp_path / "out"
    earlier.save(folder)
    simulator.measure(noise=1e-4, cells=50).save(tmp_path / "data.h5")
    endless = ("--method", "two-stage", "--alpha", 1e-14, "--cg-rule", "paper", "-o", folder)
    process = start(*QPAT, "reconstruct", tmp_path / "data.h5", *endless, ranks=ranks)
    wait_for((folder / "checkpoint.h5").exists, process)
    process.send_signal(stop)
    status, _, errors = finish(process)
    assert status == 128 + stop
    assert errors.count("--resume carries on") == 1
    assert "Traceback" not in errors
    assert qpat.load_result(folder).summary == earlier.summary


def test_the_form_cache_survives_a_kill_and_a_race_and_then_is_enough(data_file, tmp_path):
    cache, environment = tmp_path / "fenics/qpat", {"XDG_CACHE_HOME": tmp_path}
    run = (*QPAT, "reconstruct", data_file, "-o")
    victim = start(*run, tmp_path / "killed", **environment)
    wait_for(lambda: any(cache.glob("*.c")), victim)
    victim.kill()
    finish(victim)
    assert len(list(cache.glob("*.c"))) > len(list(cache.glob("*.cached")))

    rivals = [start(*run, tmp_path / name, **environment) for name in "ab"]
    assert [finish(process)[0] for process in rivals] == [0, 0]
    succeed(*run, tmp_path / "warm", CC="false", **environment)


@pytest.mark.parametrize("options", [{"method": "joint"}, {"method": "two-stage", "alpha": 1e-6}])
def test_checkpoints_of_format_one_still_resume(tmp_path, options):
    stored = shutil.copytree(ROOT / "tests/storage/stored/v1/run", tmp_path / "run")
    data, checkpoint = qpat.load(stored / "data.h5"), stored / f"{options['method']}.h5"
    assert (
        qpat.reconstruct(
            data, checkpoint=checkpoint, resume=True, max_iterations=1, **options
        ).summary.iterations
        == 2
    )  # only a run that took up the checkpoint is past its limit
    resumed = qpat.reconstruct(data, checkpoint=checkpoint, resume=True, **options)
    assert_same_fields(resumed, qpat.reconstruct(data, **options))
