import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import QPAT, finish, start

IMAGES = "--pixel-size 0.6mm --mua 0.01 --musp 1"


@pytest.fixture
def files(command, tissue, data_file):
    images = tissue.images
    arrays = {"good": images, "zero": 0 * images, "nan": np.nan * images, "one": images[0]}
    arrays |= {"other": images[1, :20], "blank": 0 * images[0], "turned": images[0].T}
    for name, array in arrays.items():
        np.save(name, array)
    Path("empty.h5").touch()
    Path("cut.h5").write_bytes(data_file.read_bytes()[:9000])
    with Path("huge.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (4, 10**5, 10**5)}
        np.lib.format.write_array_header_1_0(file, header)
    edits = {
        "negative": ("rim/diffusion", -1),
        "range": ("mesh/cells", 10**6),
        "flat": ("mesh/cells", 1),
    }
    for name, (array, value) in edits.items():
        with h5py.File(shutil.copy(data_file, f"{name}.h5"), "r+") as file:
            file[array][0] = value
    shutil.copy(data_file, "data.h5")


CASES = [
    ("absent.h5", "absent.h5", "no such file"),
    ("empty.h5", "empty.h5", "empty"),
    ("cut.h5", "cut.h5", "truncated"),
    ("negative.h5", "negative.h5", "must be positive"),
    ("range.h5", "range.h5", "out of range"),
    ("flat.h5", "flat.h5", "degenerate"),
    ("data.h5 --mua 0.01", "data.h5", "takes no --mua"),
    (f"huge.npy {IMAGES}", "huge.npy", "limit"),
    (f"zero.npy {IMAGES}", "zero.npy", "all zero"),
    (f"nan.npy {IMAGES}", "nan.npy", "all NaN"),
    (f"one.npy other.npy {IMAGES}", "other.npy", "shape"),
    (f"good.npy {IMAGES} --mask blank.npy", "blank.npy", "empty"),
    (f"good.npy {IMAGES} --mask turned.npy", "turned.npy", "transposed"),
    (f"good.npy {IMAGES} --crop 0:2,0:9", "good.npy", "too thin"),
    (f"good.npy {IMAGES} --crop 0:99,0:9", "good.npy", "leaves the images"),
    (f"good.npy {IMAGES} --musp 0", "good.npy", "positive"),
    (f"one.npy {IMAGES} --method two-stage", "one.npy", "two illuminations"),
    ("good.npy --mua 0.01 --musp 1", "good.npy", "--pixel-size"),
    ("good.npy --pixel-size 1", "good.npy", "--mua"),
    ("data.h5 --alpha 1e-8", "alpha", "--method two-stage"),
    ("data.h5 --prior rough", "--prior", "invalid choice"),
    ("data.h5 -o good.npy/out", "good.npy", "cannot write"),
]


def check(outcome, culprit, cause):
    status, _, errors = outcome
    assert (status, len(errors.splitlines())) == (2, 1), errors
    assert culprit in errors
    assert cause in errors
    assert not Path("out").exists()


@pytest.mark.parametrize(("arguments", "culprit", "cause"), CASES)
def test_one_line_names_the_cause(command, files, arguments, culprit, cause):
    check(command("reconstruct", "-o", "out", *arguments.split()), culprit, cause)


@pytest.mark.parametrize(("arguments", "culprit", "cause"), [CASES[k] for k in (2, 9, 16)])
def test_the_same_on_two_ranks(files, arguments, culprit, cause):
    process = start(*QPAT, "reconstruct", "-o", "out", *arguments.split(), ranks=2)
    check(finish(process), culprit, cause)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--example 9", "no example 9"),
        ("--example 1 --noise -1", "zero or positive"),
        ("--example 1 --cells 100000", "limit"),
        ("--example 1 --mesh absent.msh", "absent.msh"),
        ("--phantom --cells 9", "does not go with"),
    ],
)
def test_simulate_refuses_before_it_works(command, arguments, cause):
    check(command("simulate", "-o", "out", *arguments.split()), "qpat", cause)
