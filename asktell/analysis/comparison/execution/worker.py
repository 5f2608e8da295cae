"""The process that performs jobs: a job's key in, its result out."""

from ....system.child import ParentProcess
from .job import BenchmarkRun


def main() -> None:
    parent = ParentProcess()
    for key in parent:
        try:
            reply: object = vars(BenchmarkRun.from_key(key).perform())
        except Exception as error:  # one algorithm's fault should not cost the others their runs
            reply = f"{type(error).__name__}: {error}"
        parent.send(reply)


if __name__ == "__main__":
    main()
