"""The process behind `Tracker`: reads a JSON message per line, until its parent ends."""

import json
import os
import sys
from pathlib import Path

from runner.storage.run_folder import find_run
from runner.storage.sweep_folder import find_sweep
from runner.tracking.mlflow_log import MlflowLog
from runner.tracking.store_address import failure_reason, without_password
from runner.utilities.process import collect_seldom


def main() -> int:
    collect_seldom()
    messages = map(json.loads, sys.stdin)
    address = next(messages, None)
    if address is None:
        return 0
    try:
        store = MlflowLog(address["uri"], address["experiment"], address["artifacts"])
        for message in messages:
            sweep = find_sweep(Path(message["sweep"])) if message["sweep"] else None
            if "run" not in message and sweep is not None:
                store.log_sweep(sweep)
            elif (run := find_run(Path(message["run"]))) is not None:
                store.log_run(run, sweep)
        store.close()
    except Exception as error:  # whatever is wrong with the store, the results are on disk
        reason = failure_reason(error)
        print(f"MLflow at {without_password(address['uri'])} failed: {reason}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    status = main()
    sys.stderr.flush()
    os._exit(status)  # the parent waits, and unloading MLflow takes half a second
