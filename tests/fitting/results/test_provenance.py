import hashlib
from importlib.metadata import version
from types import SimpleNamespace

from fishdata.storage.authorship import file_digest
from fishdata.tracks.container import TrackInfo
from fitting.results import provenance
from tests.waiting import wait_until


def test_a_digest_taken_ahead_serves_only_while_its_file_is_unchanged(tmp_path, monkeypatch):
    hashed = []

    def noted_digest(path, stop):
        digest = file_digest(path, stop)
        hashed.append(path)
        return digest

    monkeypatch.setattr(provenance, "file_digest", noted_digest)
    files = [tmp_path / name for name in ("a.npz", "b.npz", "c.npz", "notes.txt")]
    for file in files:
        file.write_text(file.name, encoding="utf-8")
    recording = SimpleNamespace(info=TrackInfo(files=tuple(map(str, files))))
    with provenance.hashing_ahead([tmp_path]):
        wait_until(lambda: len(hashed) == 3)
        changed, unchanged, _ = hashed
        changed.write_text("changed since", encoding="utf-8")
        with provenance.hashing(recording) as inputs:
            digests = [entry.sha256 for entry in inputs.result()]
    assert digests == [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    assert str(changed) in hashed
    assert str(unchanged) not in hashed


def test_the_versions_keep_every_released_key_even_if_a_library_is_not_installed(monkeypatch):
    released = {"fit-gamma", "numpy", "numba", "scipy", "pandas", "pyarrow", "statsmodels", "python"}
    versions = provenance.library_versions()
    assert released <= versions.keys()
    assert versions["statsmodels"] == version("statsmodels")
    monkeypatch.setattr(provenance, "_LIBRARIES", ["a-library-that-nobody-has"])
    assert provenance.library_versions()["a-library-that-nobody-has"] == "not installed"
