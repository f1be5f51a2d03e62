"""What a command knows of the process that runs it."""

import dataclasses
from collections.abc import Callable

from mom.io.spelling import printable
from mom.runtime.ranks import Cluster, Outcome


@dataclasses.dataclass
class Invocation:
    arguments: list[str]
    cluster: Cluster = dataclasses.field(default_factory=Cluster)
    advice: Callable[[], str] = str  # what to do about a run that ends early; a clause, or nothing
    tidy: Callable[[], None] = lambda: None  # removes leftovers, once every rank has stopped

    def last_words(self, outcome: Outcome) -> str:
        """The message that ends the run, with the advice if there is any."""
        advice = printable(self.advice()) if outcome.message else ""
        return f"{outcome.message.removesuffix('.')}; {advice}." if advice else outcome.message
