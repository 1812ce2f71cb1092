"""What we rely on in Numba. The cache saves time when it can, and never causes a failure or stale code."""

import importlib.util
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numba.core import caching, config

import grip_core
from grip_core.solver import compiled
from grip_core.solver.workspace import new_workspace

SOURCE = "from grip_core.solver.compiled import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would see it, and says whether it came from the cache."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    (tmp_path / "toy.py").write_text(SOURCE)

    def run():
        spec = importlib.util.spec_from_file_location("toy", tmp_path / "toy.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "toy", module)
        spec.loader.exec_module(module)
        assert module.twice(21) == 42
        return bool(module.twice.stats.cache_hits)

    return run


def test_a_kernel_is_cached_until_the_shared_steps_change(fresh_kernel, monkeypatch):
    assert [fresh_kernel(), fresh_kernel()] == [False, True]
    monkeypatch.setattr(compiled, "SOURCE_DIGEST", "after an edit")
    assert [fresh_kernel(), fresh_kernel()] == [False, True]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="Elsewhere the user's cache folder doesn't follow HOME.")
def test_with_no_writable_folder_a_kernel_compiles_uncached(tmp_path):
    # A file where each folder should be stops even the superuser.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "toy.py").write_text(SOURCE)
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    environment = os.environ | blocked | {"PYTHONPATH": str(Path(grip_core.__file__).parents[1])}
    script = "import toy; print(toy.twice(21))"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("42\n", "")


def test_compiling_the_solver_says_so_once(caplog, monkeypatch):
    compiled._announce_compiling.cache_clear()
    monkeypatch.setattr(caching.FunctionCache, "load_overload", lambda *_: None)
    for _ in range(2):
        compiled._KernelCache(compiled.dot.py_func).load_overload(None, None)
    assert caplog.text.count("Compiling the solver") == 1


def test_a_full_disk_only_loses_the_cache(fresh_kernel, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert [fresh_kernel(), fresh_kernel()] == [False, False]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_replaced(fresh_kernel, tmp_path, pattern):
    fresh_kernel()
    [file] = (tmp_path / "__pycache__").glob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert [fresh_kernel(), fresh_kernel()] == [False, True]


def test_no_module_uses_numbas_own_cache():
    sources = Path(grip_core.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if re.search(r"[(, ]cache=True", path.read_text(encoding="utf-8"))] == []


def test_numbas_private_parts_are_used_in_one_module_and_its_version_is_bounded():
    sources = Path(grip_core.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "numba.core" in path.read_text(encoding="utf-8")] == ["compiled.py"]
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert any(re.fullmatch(r"numba>=[\d.]+,<[\d.]+", requirement) for requirement in project["dependencies"])


def test_a_step_reads_and_writes_a_tuples_arrays_through_a_reference():
    @compiled.step
    def spread_first_dual(point):
        compiled.set_multiple(point.prices, point.duals[0], point.values, len(point.prices))

    @compiled.kernel
    def run(point):
        spread_first_dual(compiled.by_reference(point))

    _, point = new_workspace(2, 3)
    point.duals[0], point.values[:] = 10.0, np.arange(6)
    run(point)
    assert point.prices.tolist() == [0, 10, 20]


def test_a_kernel_counts_no_references_so_it_cannot_allocate():
    with pytest.raises(Exception, match="NRT"):
        compiled.kernel(lambda: np.empty(3))()
