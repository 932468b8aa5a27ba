"""Worker processes that die."""

import os
from functools import partial

import pytest

from gwkit.parallel.processes import in_processes

pytestmark = pytest.mark.external


def test_a_death_costs_only_the_task_that_always_causes_it(tmp_path):
    def square(number):
        if number == 2 or (number == 4 and not (tmp_path / "died").exists() and not (tmp_path / "died").touch()):
            os._exit(1)
        return number**2

    assert dict(in_processes(partial(square, number) for number in range(6))) == {
        0: 0,
        1: 1,
        2: None,
        3: 9,
        4: 16,
        5: 25,
    }


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(in_processes([lambda: 1 / 0]))
