"""Weighted parities of every order, and a mixture fitted to them.

The privacy cost is that of `parities`: all else is post-processing. Where the noise is large the
release is the chains' mean. Where it is small enough to show their own error, the mixture grows
and moves towards the measurements, so that more rows keep helping. On a categorical table it is
only the prior for the pairs of columns, and the release is rows that are fitted to those.
"""

import numpy as np

from impl.kernel import Kernel
from impl.methods import categorical, exact_fits, parities
from impl.methods.parities import NoisyParities
from impl.methods.parity_likelihood import ParityLikelihood
from impl.models.impossible import avoiding
from impl.models.mixture import Floats, Mixture
from impl.models.posterior import CLEAR, Posterior
from impl.models.refinement import refined
from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import IndexArray, Workload
from impl.queries.parities import codings, to_conjunctions, to_parities, without_slack
from spec.errors import InputError

MAX_FITTED = 3_000_000
"""The most conjunctions that are fitted."""

_STEPS = 300
_TEMPERATURE = 6
_WORK = 19_000_000  # Measurements times components, over all chains.


def synopsis(kernel: Kernel, workload: Workload, rng: np.random.Generator) -> Mixture | DrawnRows:
    """Measure the parities, fit a mixture to them, and mend it as far as they allow."""
    if workload.way == 1:
        return exact_fits.of_columns(kernel)
    if exact_fits.suits_rows(workload, kernel.rows, kernel.allowance):
        return exact_fits.of_rows(kernel, workload)
    if count := categorical.held_rows(workload, kernel.rows, kernel.allowance):
        workload = categorical.measured(workload)
        last = categorical.LAST_ORDER if workload.way > 2 else 1
        noisy = parities.noisy_parities(kernel, workload, to_fit=True, last=last)
        mixture = avoiding(_mixture(noisy.up_to(2), rng), rng)
        return categorical.fitted_rows(noisy, mixture, kernel.rows, count, rng)
    if workload.size > MAX_FITTED:
        raise InputError(
            f"{workload.size:,} conjunctions are too many for the method 'denoised' to fit. "
            "Use the method 'adaptive' or 'auto', or lower the way."
        )
    noisy = parities.noisy_parities(kernel, workload, to_fit=True)
    mixture = _mixture(noisy, rng)
    target, gap = blend(noisy, np.concatenate([mixture.estimate(b) for b in workload.blocks()]))
    return refined(mixture, [ParityLikelihood.aiming_at(workload, target)], workload.size, gap, rng)


def _mixture(noisy: NoisyParities, rng: np.random.Generator) -> Mixture:
    domain = noisy.workload.domain
    components, chains, steps = effort(noisy.workload.size, domain.width)
    posterior = Posterior(domain, one_way_shares(noisy), components, [CLEAR] * chains, rng)
    return posterior.mean([ParityLikelihood.measured(noisy)], steps, _TEMPERATURE)


def effort(size: int, width: int) -> tuple[int, int, int]:
    """The components, chains and steps for so many measurements, which take a few seconds."""
    if size < 2000:
        return 24, 3, _STEPS // 2
    components = 64 if size <= 100_000 and width <= 128 else 32
    return components, min(5 if size > 20_000 else 4, max(1, _WORK // (components * size))), _STEPS


def one_way_shares(noisy: NoisyParities) -> Floats:
    """Each indicator's measured share of the rows, kept off 0 and 1 by about its noise."""
    slopes, shifts = codings(noisy.workload.domain, noisy.centred)
    margin = np.clip(np.sqrt(noisy.variances[0]) / slopes / 2, 1e-3, 0.3)
    return np.asarray(np.clip((noisy.values[: len(slopes)] + shifts) / slopes, margin, 1 - margin))


def blend(noisy: NoisyParities, fitted: Floats) -> tuple[Floats, float]:
    """A model's answers moved towards the measurements, and by how many deviations of the noise.

    Parities are grouped by order and by the size of the fitted answer.
    """
    workload = noisy.workload
    model = to_parities(workload, fitted, 1, noisy.centred)
    residuals, variances = noisy.values - model, np.repeat(noisy.variances, workload.sizes)
    if noisy.centred:
        without_slack(workload, residuals, variances)
    orders = np.repeat(np.arange(workload.way), workload.sizes)
    moves, gap = shrunk(
        residuals, variances, orders + workload.way * magnitudes(fitted), noisy.pure
    )
    return to_conjunctions(workload, model + moves, noisy.centred), gap


def magnitudes(shares: Floats) -> IndexArray:
    """0 for the largest shares, and 1 more for each factor of 4 below them, up to 7."""
    return np.asarray((-np.log2(shares + 2.0**-14) // 2).clip(0).astype(np.int64))


def shrunk(
    residuals: Floats, variances: Floats, groups: IndexArray, pure: bool, known: Floats | float = 0
) -> tuple[Floats, float]:
    """The part of each residual that is not noise, and the size of that in deviations.

    Each group keeps what clearly exceeds the noise (the James-Stein rule), or what suits the
    variance by which the truth is `known` to stray. No residual is then left larger than the noise
    is likely to be anywhere.
    """
    counts, energy = np.bincount(groups), np.bincount(groups, residuals**2 / variances)
    noise = (counts + np.sqrt((5 if pure else 2) * counts)) / np.maximum(energy, 1e-300)
    kept = np.maximum(1 - noise[groups], known / (known + variances))
    odds = np.log(2 * len(residuals))
    reach = np.sqrt(variances) * (odds / np.sqrt(2) if pure else np.sqrt(2 * odds))
    moves = np.clip(kept * residuals, residuals - reach, residuals + reach)
    return moves, float(np.sqrt(np.mean(moves**2 / variances)))
