"""The process that performs jobs: a job's key in, its result out."""

from ....algorithms.registry import registered, source_of
from ....errors import InputError
from ....system.child import ParentProcess
from .job import BenchmarkRun


def main() -> None:
    parent = ParentProcess()
    for key, reference in parent:
        try:
            run = BenchmarkRun.from_key(key)
            registered(reference)
            if source_of(run.algorithm) != run.source:
                raise InputError("its file was edited during the comparison; compare again")
            reply: object = vars(run.perform())
        except Exception as error:  # one algorithm's fault should not cost the others their runs
            reply = f"{type(error).__name__}: {error}"
        parent.send(reply)


if __name__ == "__main__":
    main()
