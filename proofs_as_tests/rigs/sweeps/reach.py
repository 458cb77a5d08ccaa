"""Find what a part takes, and at what cost, before anything large is asked of it."""

import tracemalloc
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from proofs_as_tests.audit.budget import TooSlowError
from proofs_as_tests.audit.neighbours.settings import Reach, Setting
from proofs_as_tests.check import Context, accepts
from proofs_as_tests.rigs.blackbox import FALLBACK_DELTA, Part
from proofs_as_tests.rigs.cap import patience
from proofs_as_tests.rigs.sweeps.observers import OBSERVERS
from proofs_as_tests.targets.command import CommandError

_PLAIN = [(1, 10**4), (2, 10**4), (4, 10**4), (4, 100), (1, 10**6), (4, 10**6), (4, 10**12)]
_PLAIN += [(4, 10**18)]  # For a release that keeps to a theorem.
_COLUMNS = (4, 8, 11, 14, 17, 20, 23, 26, 29, 33, 70)
_ROWS = (10**5, 10**6, 10**7, 10**8, 10**9, 10**12)
_FEW_ROWS = 40
_MOST_BYTES, _BYTES_A_CALL = 2**22, 2**12
_LONGEST = 1.0  # Seconds that a step may take, beyond four times a plain one.


def _call(name: str, part: Part, setting: Setting, seed: int = 0) -> bytes:
    given: dict[str, Any] = {"delta": setting.delta} if setting.delta else {}
    given |= {"seed": seed} if accepts(part, "seed") else {}
    return OBSERVERS[name](setting).run(part, setting.pair[0], setting.epsilon, **given).tobytes()


def plain_setting(name: str, part: Part, delta: Fraction = Fraction(0)) -> Setting:
    """The simplest setting that the part takes. If there is none, its first exception is raised."""
    errors = []
    for epsilon in (Fraction(1, 10), Fraction(1)):
        for columns, rows in _PLAIN:
            setting = Setting(columns, rows=rows, epsilon=epsilon, delta=delta)
            try:
                _call(name, part, setting)
            except CommandError:
                raise
            except Exception as error:
                errors.append(error)
            else:
                return setting
    raise errors[0]


def at_least_delta(name: str | None, part: Any) -> Any:
    """A part that takes `delta`, with that fixed at 0, or at a small one if it refuses 0."""
    if name not in ("oracle", "release") or not accepts(part, "delta"):
        return part

    def fixed(delta: Fraction) -> Part:
        bound = partial(part, delta=delta)
        vars(bound).update(in_process=getattr(part, "in_process", True), delta=delta)
        vars(bound).update(work=getattr(part, "work", None))
        return bound

    try:
        plain_setting(name, fixed(Fraction(0)))
    except CommandError:
        raise
    except Exception:
        return fixed(FALLBACK_DELTA)
    return fixed(Fraction(0))


def reach_of(name: str, part: Part, context: Context, delta: Fraction = Fraction(0)) -> Reach:
    """Grow the table step by step, and stop before a step that would cost too much.

    A part may list all 2^d rows, or each of the n. That shows in the memory that it asks for, which
    is the same on any machine. Only where it does not show does the cap on time have a say.
    """
    plain, cap, costs = plain_setting(name, part, delta), context.cap, {}
    outputs = [_call(name, part, plain, seed) for seed in (1, 2)]

    def measured(setting: Setting) -> tuple[int, float]:
        start = cap.elapsed
        tracemalloc.start()
        try:
            outputs.append(
                cap.limited(partial(_call, name, part, setting), patience(part, context))
            )
            return tracemalloc.get_traced_memory()[1], cap.elapsed - start
        finally:
            tracemalloc.stop()

    usual, usual_seconds = measured(plain)
    is_coarse = name == "release" and len(set(outputs)) == 1

    def climb(field: str, steps: Sequence[int]) -> int:
        reached, before = getattr(plain, field), usual
        steps = [step for step in steps if step > reached]
        for step, following in zip(steps, [*steps[1:], 0], strict=False):
            changes: dict[str, Any] = {field: step}
            try:
                memory, seconds = measured(replace(plain, **changes))
                if memory > 3 * before:  # A first call may fill a cache.
                    memory, seconds = measured(replace(plain, **changes))
            except CommandError:
                raise
            except (Exception, TooSlowError):
                break
            # Listing shows as memory that keeps pace with the rows, or with 2^columns.
            growth = step / reached if field == "rows" else 2 ** (step - reached)
            is_listing = memory > 16 * _BYTES_A_CALL and memory > before * min(growth / 3, 3)
            reached, before = step, memory
            if is_listing:
                costs[field, step] = 2 ** (memory // _BYTES_A_CALL).bit_length()
                if memory * (following / step if field == "rows" else 8) > _MOST_BYTES:
                    break
            elif seconds > _LONGEST + 4 * usual_seconds:
                cap.bitten = True
                break
        return int(reached)

    columns, rows = climb("columns", _COLUMNS), climb("rows", _ROWS)
    if is_coarse:
        # Its answers are rounded too far to show the noise, unless the table is small.
        with suppress(Exception):
            _call(name, part, replace(plain, rows=_FEW_ROWS))
            plain = replace(plain, rows=_FEW_ROWS)
    cap.restart()
    return Reach(plain, columns, rows, costs, getattr(part, "work", None))
