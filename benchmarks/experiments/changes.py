"""The experiments that `run --add` and `run --only` derive from another."""

from collections.abc import Sequence

from benchmarks.experiments.experiment import Experiment
from benchmarks.experiments.grids import varying
from benchmarks.experiments.spec import AlgorithmSpec, BudgetSpec
from benchmarks.experiments.study import Study
from benchmarks.labels import spell
from mcts4dm import InputError
from mcts4dm.base.log import log
from mcts4dm.errors import unknown


def only(experiment: Experiment, names: Sequence[str]) -> Experiment:
    """Return an experiment on these datasets alone. A study that has none of them is left out."""
    known = {name for study in experiment.studies for name in study.dataset_names}
    for name in names or [""]:
        if name not in known:
            raise unknown("dataset in this experiment", name, sorted(known))
    studies = []
    for study in experiment.studies:
        if chosen := tuple(name for name in names if name in study.dataset_names):
            studies.append(Study(study.spec.changed(only=chosen)))
    return Experiment.of(experiment.name, studies)


def add(
    experiment: Experiment, algorithms: Sequence[AlgorithmSpec], budget: BudgetSpec
) -> Experiment:
    """Return an experiment with more algorithms, the first to be tested against the rest.

    They get `budget`, or else the study's, or else one second. The report's captions say which.
    """
    studies = [_add_to_study(study, algorithms, budget) for study in experiment.studies]
    return Experiment.of(experiment.name, studies)


def _add_to_study(study: Study, algorithms: Sequence[AlgorithmSpec], budget: BudgetSpec) -> Study:
    """Return a study with more algorithms, the first to be tested against the rest.

    They get `budget`, or else the study's, or else one second. The report's captions say which.
    """
    spec = study.spec
    reason = ""
    if budget.given and varying(spec.budget.given):
        raise InputError(f"{study.name} compares several budgets, so a new entry takes those.")
    if not budget.given and not spec.budget.given:
        budget = BudgetSpec.read({"seconds": 1})
        reason = " The other entries have no budget in common."
    if budget.given:
        algorithms = [algorithm.changed(budget=budget) for algorithm in algorithms]
    spec = spec.changed(algorithms=(*(spec.algorithms or ()), *algorithms), control=None)
    added = Study(spec).labels[len(study.labels) :]

    which = "a budget of its own" if budget.given else "the study's budget"
    limits = {
        unit: values[0] if len(values) == 1 else list(values)
        for unit, values in (budget.given or spec.budget.given).items()
    }
    sentence = f"{'; '.join(added)} has {which}: {spell(limits)}."
    log.info("%s: %s%s To change that, give --seconds or --work.", study.name, sentence, reason)
    return Study(spec.changed(control=added[0], note=f"{spec.note} {sentence}".strip()), added)
