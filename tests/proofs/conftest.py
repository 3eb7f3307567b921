from functools import cache

import pytest

from cgproofs import catalogue, judging, trials
from own_variants import source

shared_library = cache(catalogue.Library)


@pytest.fixture
def quickly(monkeypatch):
    """CG's own theorems are proved once, and the long runs are cut short."""
    monkeypatch.setattr(judging, "Library", shared_library)
    long_trial = trials.long_trial
    monkeypatch.setattr(trials, "long_trial", lambda n, **options: long_trial(33, **options))


@pytest.fixture
def written(tmp_path, quickly):
    def write(changes):
        (path := tmp_path / "mine.py").write_text(source(changes), "utf-8")
        return path

    return write


@pytest.fixture
def proof_alone(monkeypatch, quickly):
    """No run looks for a counterexample, so only the proof can stop a wrong variant."""
    monkeypatch.setattr(judging, "first_difference", lambda method, preconditioned: None)
