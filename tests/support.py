"""What the whole-product tests share. `cargo xtask test` builds the programs and names them."""

import json
import os
import re
import resource
import subprocess
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
MEMBERS = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["members"]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
FULL = os.environ.get("STABLB_FULL", TARGET / "tools/stablb_full")
PLAIN = os.environ.get("STABLB_PLAIN", TARGET / "tools/stablb_plain")
# Launchers that start at once race to create a shared folder, so each worker has its own.
MPI_FOLDER = tempfile.TemporaryDirectory()
MPI_SETTINGS = {
    "OMPI_MCA_orte_tmpdir_base": MPI_FOLDER.name,
    # Other tests are running, so a waiting rank must not hold a core.
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    # All ranks are on this machine, so they need no network.
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


def slow(*values, **options):
    """A test's parameters that only `cargo xtask validate` tries."""
    return pytest.param(*values, marks=pytest.mark.long, **options)


def environment(**extra):
    return os.environ | MPI_SETTINGS | {key: str(value) for key, value in extra.items()}


def execute(*words, status=0, env=None, timeout=900, **options):
    """Runs a program and checks its exit status. A missing program is an error."""
    words = [str(word) for word in words]
    done = subprocess.run(
        words,
        capture_output=True,
        text=True,
        env=environment(**env or {}),
        timeout=timeout,
        stdin=subprocess.DEVNULL,
        **options,
    )
    assert status is None or done.returncode == status, f"{words}: {done.returncode}\n{done.stdout}\n{done.stderr}"
    assert "panicked" not in done.stderr, done.stderr
    return done


def capped(gibibytes=1):
    resource.setrlimit(resource.RLIMIT_DATA, (gibibytes << 30, gibibytes << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def launcher(ranks):
    return ["mpirun", "-n", str(ranks)] if ranks > 1 else []


def stablb(*words, ranks=1, **options):
    return execute(*launcher(ranks), FULL, *words, **options)


def report(*words, **options):
    return json.loads(stablb(*words, "--json", **options).stdout)


def refusal(*words, status=2, **options):
    return stablb(*words, status=status, **options).stderr


def edited(text, **values):
    """A case with the lines of these keys replaced."""
    for key, value in values.items():
        text, count = re.subn(rf"(?m)^{key} = .*$", lambda _, line=f"{key} = {value}": line, text)
        assert count == 1, key
    return text


def run(text, out="out", *flags, **options):
    """Runs a case in the working directory and returns its final fields."""
    Path("case.toml").write_text(text)
    stablb("run", "case.toml", "--out", out, *(flags or ["--overwrite"]), **options)
    return dict(np.load(Path(out) / "final.npz"))


def plan(text):
    """The plan of a case in the working directory."""
    Path("case.toml").write_text(text)
    return report("run", "case.toml", "--dry-run")


def probes(out="out"):
    return np.genfromtxt(Path(out) / "probes.csv", delimiter=",", names=True, deletechars="")


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in Path(folder).glob(pattern)}


def mesh(final):
    return np.meshgrid(*(final[axis] for axis in "xyz" if axis in final), indexing="ij")


def read_image(path):
    """The cell data of a .vti or .pvti file through VTK, indexed [x, y, z], and the cell centres."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersCore import vtkCellCenters
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPImageDataReader

    reader = vtkXMLPImageDataReader() if str(path).endswith(".pvti") else vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    centres = vtkCellCenters()
    centres.SetInputConnection(reader.GetOutputPort())
    centres.Update()
    image = reader.GetOutput()
    shape = [points - 1 for points in image.GetDimensions() if points > 1]
    data = image.GetCellData()
    arrays = {data.GetArrayName(index): data.GetArray(index) for index in range(data.GetNumberOfArrays())}
    arrays["centres"] = centres.GetOutput().GetPoints().GetData()
    return {name: np.squeeze(vtk_to_numpy(array).reshape(*shape, -1, order="F")) for name, array in arrays.items()}
