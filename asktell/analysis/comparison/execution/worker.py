"""The process that performs jobs: a job's key in, a line of JSON out."""

import json
import os
import sys

from .job import BenchmarkRun


def main() -> None:
    # Compiled test functions may print, which must not pass for a reply.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin:
        try:
            reply: object = vars(BenchmarkRun.from_key(line).perform())
        except Exception as error:  # one algorithm's fault should not cost the others their runs
            reply = f"{type(error).__name__}: {error}"
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
