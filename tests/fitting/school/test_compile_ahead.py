import psutil
import pytest
from numba.core import config

from fishdata.compute.jit import kernel
from fitting.school import compile_ahead


@pytest.mark.slow
def test_the_toy_school_can_be_learned():
    assert compile_ahead.learn_a_toy_school(0) == 10


def test_a_process_starts_only_when_something_compiles_and_ends_with_the_block(monkeypatch, tmp_path):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compile_ahead, "thread_count", lambda: 2)
    before = set(psutil.Process().children())
    with compile_ahead.compiling_ahead():
        assert set(psutil.Process().children()) == before
        for argument in (1, 1.0):
            kernel(lambda number: number)(argument)
        assert len(set(psutil.Process().children()) - before) == 1
    assert set(psutil.Process().children()) == before
