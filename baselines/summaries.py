"""What each built-in policy is, in a few words, for tables."""

from baselines.agents import SHIPPED

_SUMMARIES = {
    "static": "only the mandatory starts",
    "random": "starts at random slots",
    "classical": "evenly spaced starts",
    "dynamic": "best schedule on average, fixed ahead",
    "zhou": "online knapsack threshold",
    "ar": "threshold from average gains",
    "hr": "threshold from other episodes",
    "pr": "best schedule, redone in each slot",
    "hybrid": "dynamic, unless surprised",
    "eager": "starts whenever there is a gain",
    "threshold": "one tuned threshold",
    "regression": "fitted value of waiting",
    "learned-gain": "threshold on a learned gain",
    "learned-garage": "trained on the bill, blind",
    "optpath": "best gain in hindsight",
    "hindsight": "least cost found in hindsight",
}


def summary(text: str) -> str:
    """That of a policy as the command line names it; nothing for a user's own."""
    name = text.partition(":")[0]
    return "trained PPO agent" if name in SHIPPED else _SUMMARIES.get(name, "")
