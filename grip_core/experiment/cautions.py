"""The cautions that any analysis can raise, about its outcome or its sets. GRIP's own are in `inference.cautions`."""

from typing import Any

from grip_core.wording import caution, counted, listing


@caution
def rare_class(samples: int) -> str:
    return (
        f"One of the outcome's two classes has only {counted(samples, 'sample')}, so the result describes that "
        "sample more than its class; more samples are needed before it can be relied on."
    )


@caution
def few_events(events: int) -> str:
    return f"With only {events} events, the p-value is a rough guide and only a very large effect can be found."


@caution
def members_left_out(features: tuple[Any, ...]) -> str:
    return f"Left out as constant, or repeated by the covariates: {listing(features)}."
