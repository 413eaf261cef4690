import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pneumo
from pneumo.analysis.tuning import tuned


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("this numpy's threads cannot be set")
        yield


def test_callers_that_overlap_leave_the_threads_as_they_found_them():
    first, second = tuned(), tuned()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert 1 in threads()
    second.__exit__(None, None, None)
    assert threads() == {2}


def test_a_refusal_lifts_the_limit_too():
    with pytest.raises(pneumo.PneumoError):
        pneumo.find_breaths(np.zeros(100), 25, "best")
    assert threads() == {2}
