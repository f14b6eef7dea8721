"""`--strict`: a run whose loads have not converged ends with an exit status of its own."""

from typing import Any

from ..core.errors import Failure


class NotConvergedError(Failure):
    """A strict run ended unconverged. All its results are written, and `summary` is what it would have returned."""

    status = 5
    summary: dict[str, Any]


def require_convergence(summary: dict[str, Any]) -> None:
    """Called on all ranks, with the summary of a finished run."""
    if summary["converged"]:
        return
    if "polar" in summary:
        missed = [point for point in summary["polar"] if not point["converged"]]
        what = (
            f"{len(missed)} of {len(summary['polar'])} flow conditions did not converge, the first at Mach "
            f"{missed[0]['mach']:g} and alpha {missed[0]['alpha']:g}"
        )
    else:
        what = "the run did not reach solver.time" if "time" in summary else "the flow did not converge"
    failure = NotConvergedError(f"{what}, and the run is strict. All the results are written")
    failure.summary = summary
    raise failure
