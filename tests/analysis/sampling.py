from asktell.analysis.robustness import summary
from asktell.study.assessment import Assessment


def summarise(problem, plan, nominal, results):
    """From each design's outputs in each case, or none if it failed."""
    nominal, *results = (Assessment.of_outputs(problem, each) for each in (nominal, *results))
    return summary.summarise(problem, plan, nominal, results)
