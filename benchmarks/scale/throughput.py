"""Durable results per second, with 8 worker processes that take one trial each, beside Optuna.

Ten variables, an objective that costs nothing, and every store on the same disk. The clock starts
once all workers have imported and connected. Optuna uses its random sampler.
"""

import multiprocessing
import statistics
import tempfile
import time

from serving import DIMENSION, Bare, BareHttp, scratch_study, serving, sphere

WORKERS, SECONDS, ROUNDS = 8, 8.0, 3
SPAWN = multiprocessing.get_context("spawn")


def optuna_study(storage):
    import optuna
    from optuna.storages.journal import JournalFileBackend

    optuna.logging.disable_default_handler()
    if not storage.startswith("sqlite"):
        storage = optuna.storages.JournalStorage(JournalFileBackend(storage))
    sampler = optuna.samplers.RandomSampler()
    return optuna.create_study(
        storage=storage, study_name="s", sampler=sampler, load_if_exists=True
    )


def asktell_worker(endpoint):
    call, results = (BareHttp if endpoint.startswith("http") else Bare)(endpoint), []
    call("hello")

    def step():
        told = len(results)
        trials = call("tell", results=results, ask=1, wait=1)["trials"]
        results[:] = [{"id": each["id"], "outputs": sphere(each["params"])} for each in trials]
        return told

    return step


def optuna_worker(storage):
    from optuna.exceptions import StorageInternalError
    from sqlalchemy.exc import OperationalError

    study = optuna_study(storage)

    def step():
        try:
            trial = study.ask()
            params = {i: trial.suggest_float(f"x{i}", -5, 5) for i in range(DIMENSION)}
            study.tell(trial, sphere(params))
        except (StorageInternalError, OperationalError):  # SQLite stayed locked
            return 0
        return 1

    return step


def work(make_step, place, ready, total):
    step, count = make_step(place), 0
    ready.wait()
    deadline = time.monotonic() + SECONDS
    while time.monotonic() < deadline:
        told = step()
        count += told if time.monotonic() < deadline else 0
    with total.get_lock():
        total.value += count


def rate(make_step, place):
    ready, total = SPAWN.Barrier(WORKERS), SPAWN.Value("q", 0)
    workers = [
        SPAWN.Process(target=work, args=(make_step, place, ready, total)) for _ in range(WORKERS)
    ]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    return total.value / SECONDS


def asktell_rate(schedule, over_http=False):
    # Noisy, so that a converged search is still evaluated and not answered from the store.
    settings = {"algorithm": "de", "budget": 10**9, "schedule": schedule, "batch_size": WORKERS}
    with scratch_study(**settings) as study:
        study.write_text("noisy = true\n" + study.read_text())
        with serving(study, over_http) as (_, endpoint):
            return rate(asktell_worker, endpoint)


def optuna_rate(template):
    with tempfile.TemporaryDirectory() as folder:
        optuna_study(template.format(folder))
        return rate(optuna_worker, template.format(folder))


CONTENDERS = {
    "asktell, batch": lambda: asktell_rate("batch"),
    "asktell, async": lambda: asktell_rate("async"),
    "Optuna, SQLite": lambda: optuna_rate("sqlite:///{}/study.db"),
    "Optuna, journal": lambda: optuna_rate("{}/study.log"),
}

if __name__ == "__main__":
    rounds = [[measure() for measure in CONTENDERS.values()] for _ in range(ROUNDS)]
    rates = [statistics.median(each) for each in zip(*rounds, strict=True)]
    print(f"{'median of 3':<18}{'results/s':>10}{'× SQLite':>10}{'× journal':>10}")
    for name, each in zip(CONTENDERS, rates, strict=True):
        print(f"{name:<18}{each:10.0f}{each / rates[2]:10.1f}{each / rates[3]:10.1f}")
