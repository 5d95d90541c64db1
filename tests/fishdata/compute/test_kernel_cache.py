"""The cache never returns code that was compiled from other sources, and its failures cost only time."""

import ast
import errno
import importlib
import io
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from numba.core import caching

from fishdata.compute.jit import kernel, on_first_compile
from fishdata.compute.kernel_cache import imported_modules

ROOT = Path(__file__).parents[3]
PACKAGES = ("fishdata", "model", "fitting")
RELEASE_1_1_0 = "c1737f2"

# The kernel's own file never changes. Its constant comes from two files away.
MODULES = {
    "constant.py": "VALUE = 1\n",
    "helper.py": (
        "from fishdata.compute.jit import kernel\n"
        "from .constant import VALUE\n"
        "@kernel\n"
        "def value(): return VALUE\n"
    ),
    "caller.py": (
        "from fishdata.compute.jit import kernel\n"
        "from model.helper import (\n    value,\n)\n"
        "@kernel\n"
        "def tenfold(): return 10 * value()\n"
    ),
}
RUN = "from model.caller import tenfold; print(tenfold(), len(tenfold.stats.cache_hits))"


def double(number):
    return 2 * number


def install(site, value):
    """As pip does: the sources are replaced, and the folders of compiled code stay."""
    for source in site.rglob("*.py"):
        source.unlink()
    shutil.copytree(
        ROOT / "fishdata", site / "fishdata", ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True
    )
    write_modules(site, value)


def write_modules(site, value):
    (site / "model").mkdir(exist_ok=True)
    for name, text in (MODULES | {"__init__.py": "", "constant.py": f"VALUE = {value}\n"}).items():
        (site / "model" / name).write_text(text, encoding="utf-8")


def run(site, first=""):
    """The kernel's result, and whether it came from the cache."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", f"{first}\n{RUN}"]
    done = subprocess.run(command, cwd=site, env=environment, capture_output=True, text=True)
    return tuple(map(int, done.stdout.split())) or done.returncode


def compiled_files(site):
    return set((site / "model/__pycache__").iterdir())


@pytest.mark.slow
def test_a_changed_constant_is_compiled_again_even_after_a_failed_or_killed_write(tmp_path):
    install(tmp_path, 1)
    assert run(tmp_path) == (10, 0)
    old_files = compiled_files(tmp_path)
    install(tmp_path, 2)
    assert run(tmp_path, "import os; os.replace = lambda *_: os._exit(9)") == 9
    assert run(tmp_path, "import os; os.replace = lambda *_: os.stat('no such file')") == (20, 0)
    assert run(tmp_path) == (20, 0)
    assert run(tmp_path) == (20, 1)
    assert not old_files & compiled_files(tmp_path)


@pytest.mark.slow
def test_an_upgrade_from_version_1_1_0_runs_the_new_code_and_removes_the_old(tmp_path):
    if not shutil.which("git"):
        pytest.skip("needs git")
    command = ["git", "archive", "--format=zip", RELEASE_1_1_0, "fishdata"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the project's git history")
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as release:
        release.extractall(tmp_path)
    write_modules(tmp_path, 1)
    assert run(tmp_path) == (10, 0)
    old_files = compiled_files(tmp_path)
    assert {file.suffix for file in old_files} == {".nbi", ".nbc"}
    install(tmp_path, 2)
    assert run(tmp_path) == (20, 0)
    assert not old_files & compiled_files(tmp_path)


def test_the_digest_of_every_kernel_covers_all_that_its_module_imports():
    sources = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    checked = 0
    for file in sources:
        text = file.read_text("utf-8")
        if "kernel\n" not in text and "kernel(" not in text:
            continue
        module = importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))
        covered = imported_modules(module.__name__)
        for statement in ast.parse(text).body:
            if isinstance(statement, ast.ImportFrom):
                name = "." * statement.level + (statement.module or "")
                origin = importlib.import_module(name, module.__package__).__name__
                if origin.partition(".")[0] in PACKAGES:
                    assert imported_modules(origin) <= covered, (file, origin)
                    checked += 1
    assert checked > 50


@pytest.fixture
def cache_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def test_each_signature_gets_its_own_code(cache_folder):
    kernel(double)(1), kernel(double)(1.5)
    again = kernel(double)
    assert (again(0.25), again(3)) == (0.5, 6)
    assert len(again.stats.cache_hits) == 2


@pytest.mark.parametrize(
    "content", [b"", b"cmodel.gone\nSystem\n."], ids=["cut short", "a type that is gone"]
)
def test_a_file_that_cannot_be_read_is_replaced(cache_folder, content):
    kernel(double)(1)
    (file,) = cache_folder.rglob("*.kernel")
    file.write_bytes(content)
    assert kernel(double)(21) == 42
    again = kernel(double)
    assert again(2) == 4
    assert again.stats.cache_hits


def read_only_install(monkeypatch):
    def refuse(_):
        raise OSError(errno.EROFS, "cannot write")

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)


@pytest.mark.parametrize(
    ("spoil", "is_cached"),
    [
        (lambda monkeypatch: None, True),
        (read_only_install, False),
        (lambda monkeypatch: monkeypatch.delattr(caching, "FunctionCache"), False),
    ],
    ids=["usual", "read-only install", "numba has changed"],
)
def test_kernels_run_without_a_cache_and_say_so(monkeypatch, cache_folder, spoil, is_cached):
    spoil(monkeypatch)
    told = []
    with on_first_compile(told.append):
        assert kernel(double)(21) == 42
    assert told == [is_cached]
    assert any(file.is_file() for file in cache_folder.rglob("*")) == is_cached
