"""The drill, as a fault sees it."""

from collections.abc import Callable
from typing import Protocol

from .target import Target


class Stage(Protocol):
    target: Target

    def say(self, text: str) -> None: ...

    def hold(self) -> None:
        """Lets the fault last, unless the user interrupts."""

    def recover(self) -> str:
        """Waits until all is whole, and returns the primary."""

    def limit_pause(self, *, hangs: bool) -> float:
        """Holds this fault's pause to what Ebb promises for a sick node, and returns that time."""

    def expect(
        self,
        seconds: float,
        what: str,
        condition: Callable[[], bool],
        *,
        grace: float = 0,
        hold: bool = True,
    ) -> None:
        """Lets the fault last until `condition` holds and writes pass, and reports if they do not.

        They have `seconds`, and `grace` more. With `hold`, it lasts at least as long as any fault.
        """

    def report(self, broken_guarantee: str) -> None: ...

    def key(self, name: str) -> str:
        """A new key, which the drill deletes in the end."""

    @property
    def timeout(self) -> float:
        """The group's failover timeout, in seconds."""

    @property
    def interrupted(self) -> bool: ...
