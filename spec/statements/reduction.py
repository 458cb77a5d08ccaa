"""PrivLearn as a whole: Figure 2 and its accuracy (Lemmas 4.5 and 4.8)."""

from spec import formulas as f
from spec.database import Database
from spec.protocols import Examples, Task
from spec.schedule import Schedule
from spec.statement import Holds, NotMet, Statement, Verdict, Violated
from spec.statements.definitions import check_accuracy
from spec.statements.oracle import check_transcript

_CODE = ("spec.model.privlearn", "impl.reduction.algorithm.learn_thresholds")


def check_learning_task(
    database: Database, small: Database, schedule: Schedule, task: Task, examples: Examples
) -> Verdict:
    """Lemma 4.8, given Γ: the learner is set a task that its own guarantee covers.

    It is asked for accuracy γ' and confidence β' on an n'-threshold, and every label is that of
    both f^D_t and f^{D'}_t, where D' is `small`.
    """
    if small.size > schedule.subsample_size:
        return NotMet("D' has more than n' rows")
    if not (
        task.subsample_size >= small.size
        and task.gamma <= schedule.learner_gamma
        and task.beta <= schedule.learner_beta
    ):
        return Violated("the task L(n', t, γ', β') or a stricter one", str(task), {})
    for query, label in zip(examples.queries, examples.labels, strict=True):
        if {d.reaches(task.queries, query, task.threshold) for d in (database, small)} != {label}:
            witness = {"query": query, "t": task.threshold, "D'": small}
            return Violated("the label of both D and D'", str(label), witness)
    return Holds()


STATEMENTS = (
    Statement(
        "figure-2",
        "PrivLearn",
        ("A learner, access to G and the parameters of equations 6 and 7 are given.",),
        "Draw b_iter queries once. At each threshold have the oracle label them; stop with that "
        "threshold as a constant if under γ/2 of them get a label, and otherwise run the learner. "
        "Combine the hypotheses.",
        check_transcript,
        {
            "n'": f.SUBSAMPLE_SIZE,
            "k": f.THRESHOLDS,
            "γ'": f.LEARNER_GAMMA,
            "β'": f.LEARNER_BETA,
            "b_iter": f.B_ITER,
            "b_total": f.B_TOTAL_EVALUATION,
        },
        code=(*_CODE, "spec.parameters.paper_parameters"),
        mended="Step 3(d) gives no label where G[q] = 0. Step 4 returns the threshold at the first "
        "fall from 1 to 0.",
    ),
    Statement(
        "lemma-4.5",
        "Accuracy of PrivLearn",
        (
            "The database has the rows of equation 8.",
            "The learner meets Definition 3.5 on the (10/γ)-smooth extension of G.",
        ),
        "With probability 1−β, all but γ of G's mass is answered within α.",
        check_accuracy,
        {"equation 8": f.MIN_ROWS},
        code=_CODE,
        mended="Stated for the mended steps 3(d) and 4 of Figure 2.",
        assumed="The facts and definitions that `privlearn explain lemma-4.5 --proof` lists.",
    ),
    Statement(
        "lemma-4.8",
        "Each hypothesis is good",
        (
            "The noise of every query, asked for or not, is fixed and is as in the event Γ.",
            "Z_i ≥ γ/10, and the conclusion of Lemma 4.7 holds.",
        ),
        "The learner faces an n'-threshold under G_i, so with probability 1 − β/(6k) its "
        "hypothesis agrees with f^D_t on all but γ/k of G_i's mass.",
        check_learning_task,
        {"γ'": f.LEARNER_GAMMA, "β'": f.LEARNER_BETA},
        code=_CODE,
        assumed="The learner's own guarantee, on the (10/γ)-smooth extension of G.",
    ),
)
