"""The checker accepts what a correct server can do, and names each thing that it cannot."""

import random
from itertools import permutations

import pytest

from faults import Append, Outcome, Read, check, longest_pause


def acknowledged(value, start, end, length=None, client="c"):
    return Append(client, "k", start, end, value, Outcome.ACKNOWLEDGED, length or value)


def unknown(value, start, end):
    return Append("c", "k", start, end, value, Outcome.UNKNOWN)


def refused(value, start, end):
    return Append("c", "k", start, end, value, Outcome.REFUSED)


def read(values, start, end):
    return Read("r", "k", start, end, values)


def kinds(history, final):
    return {violation.kind for violation in check(history, {"k": final}).violations}


GOOD = {
    "one after another": ([acknowledged(1, 0, 1), read([1], 2, 3), acknowledged(2, 4, 5)], [1, 2]),
    "overlapping appends": ([acknowledged(1, 0, 3, 2), acknowledged(2, 1, 2, 1)], [2, 1]),
    "reads during an append": ([acknowledged(1, 0, 9), read([], 1, 2), read([1], 3, 4)], [1]),
    "an unknown append that vanishes": ([unknown(1, 0, 1), read([], 2, 3)], []),
    "an unknown append that lands late": ([unknown(2, 0, 1), acknowledged(1, 2, 3)], [1, 2]),
    "a refused append": ([refused(1, 0, 1)], []),
}

BAD = {
    "an acknowledged append is gone": ([acknowledged(1, 0, 1)], [], "lost"),
    "an append is applied twice": ([unknown(1, 0, 1)], [1, 1], "duplicated"),
    "a read holds a value twice": ([unknown(1, 0, 1), read([1, 1], 2, 3)], [1], "duplicated"),
    "appends swap places": (
        [acknowledged(1, 0, 1, 2), acknowledged(2, 2, 3, 1)],
        [2, 1],
        "reordered",
    ),
    "an append moves": ([acknowledged(1, 0, 5), unknown(2, 0, 5)], [2, 1], "reordered"),
    "a read shows another order": (
        [unknown(1, 0, 1), unknown(2, 0, 1), read([2, 1], 2, 3)],
        [1, 2],
        "reordered",
    ),
    "a read sees the future": ([read([1], 0, 1), acknowledged(1, 2, 3)], [1], "reordered"),
    "a read misses an append": ([acknowledged(1, 0, 1), read([], 2, 3)], [1], "stale"),
    "a read goes back": ([unknown(1, 0, 9), read([1], 1, 2), read([], 3, 4)], [1], "stale"),
    "a value is seen, then gone": ([unknown(1, 0, 1), read([1], 2, 3)], [], "uncommitted"),
    "a refused append takes effect": ([refused(1, 0, 1)], [1], "unexpected"),
    "a value comes from nowhere": ([], [7], "unexpected"),
}


@pytest.mark.parametrize("case", GOOD)
def test_a_correct_history_passes(case):
    assert kinds(*GOOD[case]) == set()


@pytest.mark.parametrize("case", BAD)
def test_a_bad_history_gets_the_right_name(case):
    history, final, kind = BAD[case]
    assert kinds(history, final) == {kind}


def test_a_list_that_is_missing_altogether_has_lost_its_appends():
    assert check([acknowledged(1, 0, 1), acknowledged(2, 2, 3)], {}).count("lost") == 2


def is_linearizable_by_search(history, final):
    def explains(order):
        values = []
        for index, operation in enumerate(order):
            if any(has_ended(later) < operation.start for later in order[index + 1 :]):
                return False
            if isinstance(operation, Append):
                values.append(operation.value)
                if operation.length not in (None, len(values)):
                    return False
            elif operation.values != values:
                return False
        return values == final

    def has_ended(operation):
        return (
            float("inf")
            if getattr(operation, "outcome", None) is Outcome.UNKNOWN
            else operation.end
        )

    happened = [
        each
        for each in history
        if isinstance(each, Read)
        or each.outcome is Outcome.ACKNOWLEDGED
        or (each.outcome is Outcome.UNKNOWN and each.value in final)
    ]
    return any(explains(order) for order in permutations(happened))


def test_the_checker_agrees_with_a_search_of_all_orders():
    dice = random.Random(1)
    verdicts = []
    for _ in range(3000):
        final = dice.sample([1, 2, 3], dice.choice([2, 3, 3]))
        spans = [sorted([dice.random(), dice.random()]) for _ in range(5)]
        history = [read(final[: dice.randint(0, 3)], *spans.pop()) for _ in range(2)]
        for value in (1, 2, 3):
            place = final.index(value) + 1 if value in final else 3
            span = spans.pop()
            choices = [
                acknowledged(value, *span, place),
                unknown(value, *span),
                refused(value, *span),
            ]
            history += dice.choices(choices, [6, 3, 1])
        verdicts.append(is_linearizable_by_search(history, final))
        assert verdicts[-1] == (not kinds(history, final)), (history, final)
    assert 300 < sum(verdicts) < 2700


def test_the_pause_is_one_clients_longest_gap_between_acknowledgements():
    history = [
        acknowledged(1, 0, 1),
        unknown(2, 1, 2),
        acknowledged(3, 2, 3, client="other"),
        acknowledged(4, 3, 5),
        acknowledged(5, 5, 6),
    ]
    assert longest_pause(history, "c") == 4
