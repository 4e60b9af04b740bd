"""Cuts a failing scenario down by delta debugging: first its steps, then their arguments."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from .comparison import Comparison, Mismatch
from .generator import Scenario, Step

T = TypeVar("T")


def shrink(
    comparison: Comparison, scenario: Scenario, mismatch: Mismatch, seconds: float = 60
) -> tuple[Scenario, Mismatch]:
    """The shortest failing scenario found in about `seconds`, and how it fails."""
    deadline = time.monotonic() + seconds
    scenario = replace(scenario, steps=scenario.steps[: mismatch.steps_run])

    def fails(steps: list[Step]) -> bool:
        nonlocal scenario, mismatch
        if time.monotonic() > deadline:
            return False
        try:
            comparison.run(replace(scenario, steps=steps))
        except Mismatch as found:
            scenario, mismatch = replace(scenario, steps=steps), found
            return True
        return False

    def shrink_arguments(index: int) -> None:
        steps = scenario.steps
        connection, command = steps[index]

        def fails_with(rest: list[bytes]) -> bool:
            step = Step(connection, (*command[:2], *rest))
            return fails([*steps[:index], step, *steps[index + 1 :]])

        _remove_chunks(list(command[2:]), fails_with)

    length = len(scenario.steps) + 1
    while len(scenario.steps) < length:
        length = len(scenario.steps)
        _remove_chunks(scenario.steps, fails)
    for index, step in enumerate(scenario.steps):
        if len(step.command) > 8:
            shrink_arguments(index)
    return scenario, mismatch


def _remove_chunks(items: list[T], fails: Callable[[list[T]], bool]) -> None:
    """Tries the list without ever smaller chunks, and leaves out those that the failure survives.

    Sizes are powers of two, which keeps pairs such as field and value together.
    """
    size = 1 << len(items).bit_length()
    while size := size // 2:
        start = 0
        while start < len(items):
            candidate = items[:start] + items[start + size :]
            if fails(candidate):
                items = candidate
            else:
                start += size
