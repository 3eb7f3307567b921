import pytest

import cgref
from cgref.engines import prediction


@pytest.mark.parametrize("variant", ["standard", "definition"])
def test_a_slow_run_says_so_first(variant):
    # Warnings are errors in the tests, so the run never starts.
    with pytest.raises(cgref.SlowRunWarning, match="certified"):
        cgref.solve(cgref.load("strakos:n=150"), variant=variant)


@pytest.mark.parametrize("name", ["clustered:n=2000,clusters=4,width=0", "poisson:n=300"])
def test_a_large_run_that_is_quick_says_nothing(name):
    assert cgref.solve(cgref.load(name)).status == "solved"


def test_restarts_multiply_the_digits_and_are_warned_of():
    with pytest.raises(cgref.SlowRunWarning, match="certified"):
        cgref.solve(cgref.load("poisson:n=30"), restart=1)
    assert cgref.solve(cgref.load("ellipse"), restart=1, steps=300).steps == 300


def test_work_of_several_parts_warns_once():
    def work():
        with prediction.as_one(prediction.Whole()):
            for part, seconds in (("quick", 1), ("first", 100), ("second", 100)):
                prediction.warn_once(part, seconds, "wait")
        prediction.warn_once("other", 100, "wait")

    with pytest.warns(cgref.SlowRunWarning) as caught:
        work()
    assert [str(each.message).split()[0] for each in caught] == ["first", "other"]


@pytest.mark.sweep
@pytest.mark.parametrize("M", [None, "jacobi"])
def test_a_large_light_study_that_is_quick_says_nothing(M):
    (run,) = cgref.study(cgref.load("poisson:n=100,dim=2"), light=True, preconditioner=M).runs
    assert run.steps < 1000
