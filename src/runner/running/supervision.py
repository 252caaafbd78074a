"""Make calls through one of Hydra's launchers, and launch again only those that were lost."""

import logging
import shutil
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.utils import JobStatus

from runner.core.errors import ConfigError
from runner.libraries.hydra import result_or_error
from runner.running.submissions import submissions_of
from runner.running.tickets import Ticket

log = logging.getLogger(__name__)

_TRIES = 3
_UNSEEN = "the job's machine does not see output_dir"


@dataclass(frozen=True)
class Lost:
    """In place of a call's result."""

    reason: str
    began: bool


class Supervisor:
    """`launcher` must have `Redeem(folder)` as its task function."""

    def __init__(self, launcher: Any, folder: Path, batch_size: int | None = None) -> None:
        self._launcher, self._folder, self._batch_size = launcher, folder, batch_size
        self._issued = 0
        self._has_worked = False

    def run(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        """What each call returns, which must not be None, or `Lost`. None of them still runs."""
        results: list[Any] = [None] * len(calls)
        losses: Counter[int] = Counter()
        numbers, size = list(range(len(calls))), self._batch_size or len(calls) or 1
        batches = deque(numbers[start : start + size] for start in numbers[::size])
        while batches:
            batch = batches.popleft()
            outcomes, fail_alone = self._launch([calls[index] for index in batch])
            for index, outcome in zip(batch, outcomes, strict=True):
                results[index] = outcome
            lost = [index for index in batch if isinstance(results[index], Lost)]
            # Where one death ends the whole pool, as joblib's, any job that had begun may be the
            # cause. Each runs alone next, and those that never began keep all their tries.
            suspects = [] if fail_alone else [index for index in lost if results[index].began]
            losses.update(suspects or lost)
            again = [index for index in lost if losses[index] < _TRIES]
            if again:
                reason = results[again[0]].reason
                log.warning("Launching %d lost job(s) again: %s", len(again), reason)
            elif lost and not self._has_worked:
                raise ConfigError(f"The launcher could start no job: {results[lost[0]].reason}")
            batches += [[index] for index in again if index in suspects]
            batches += filter(None, [[index for index in again if index not in suspects]])
        # Not after Ctrl-C: jobs that a cluster has queued still need their tickets.
        shutil.rmtree(self._folder, ignore_errors=True)
        return results

    def _launch(self, calls: Sequence[Callable[[], Any]]) -> tuple[list[Any], bool]:
        """The outcomes, and whether each job's fate was its own."""
        tickets = [Ticket(self._folder, self._issued + place) for place in range(len(calls))]
        self._issued += len(tickets)
        for ticket, call in zip(tickets, calls, strict=True):
            ticket.issue(call)
        overrides = [[f"+job={ticket.number}"] for ticket in tickets]
        said: dict[int, Any] = {}  # a result, an error, or the engine's word on the job
        with submissions_of(self._launcher) as endings:
            try:
                returns = self._launcher.launch(overrides, tickets[0].number)
            except Exception as error:  # each engine has its own way to report a lost worker
                if endings[1:]:
                    log.warning("A job was lost. Waiting for the others.")
                returns = []
                said = dict.fromkeys(range(len(tickets)), error)
                said |= {place: ending() or error for place, ending in enumerate(endings)}
        outcomes = [ticket.withdraw() for ticket in tickets]
        for place, returned in enumerate(returns):
            if returned.status == JobStatus.COMPLETED:
                outcomes[place] = result_or_error(returned)
            else:
                said[place] = result_or_error(returned)
        for place, ticket in enumerate(tickets):
            if outcomes[place] is None:
                outcomes[place] = Lost(_one_line(said.get(place, _UNSEEN)), ticket.began)
        fail_alone = bool(returns or endings)
        self._has_worked |= fail_alone or any(ticket.began for ticket in tickets)
        return outcomes, fail_alone


def _one_line(cause: object) -> str:
    return " ".join((str(cause) or type(cause).__name__).split())[:500]
