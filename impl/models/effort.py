"""What a budgeted run of the reduction says of itself: how far it went, and what stopped it."""

from typing import Annotated, Literal

from pydantic import Field

from impl.models.forms import Form

Stop = Literal["met", "rows", "class", "stalled", "limit"]

_Count = Annotated[int, Field(ge=0, lt=10**30)]

_REASONS: dict[Stop, str] = {
    "met": "that meets gamma",
    "rows": "the privacy budget pays for no more on this many rows. More rows, a larger epsilon "
    "or a delta above 0 would help",
    "class": "it had about every query already. Try another learner, or raise alpha or gamma",
    "stalled": "more examples did not help. Try another learner, or raise alpha or gamma",
    "limit": "that is the limit of its effort. Try another learner, or raise alpha or gamma",
}


class Effort(Form):
    """The oracle answered `queries` at `thresholds`. Of `held_back` draws that the `learner` had
    not been given, `beyond` were more than α off. All of it comes from the oracle's replies.
    """

    learner: Annotated[str, Field(pattern="^[a-z-]{1,20}$")]
    thresholds: _Count
    queries: _Count
    held_back: _Count
    beyond: _Count
    stopped: Stop

    @property
    def summary(self) -> str:
        """The same in plain words."""
        found = "None were held back, so only the certificate says whether gamma is met."
        if self.held_back:
            found = f"Of {self.held_back:,} held-back examples, {self.beyond:,} were beyond alpha"
            found += "." if self.stopped == "met" else ", which does not show that gamma is met."
        return (
            f"The {self.learner} learner had {self.queries:,} queries at {self.thresholds:,} "
            f"thresholds. {found} It stopped because {_REASONS[self.stopped]}."
        )
