"""What fitting found, for the user to read."""

from dataclasses import dataclass, field

_MOST_NAMED = 8


@dataclass(frozen=True)
class Report:
    """``print`` it, or read its fields.

    :param rule: when the policy starts, in words.
    :param solves: the calls of ``replan`` that fitting made.
    :param episodes: on how many reserved episodes the rule was chosen.
    :param waits: the short and the long wait, in slots.
    :param explained: for each wait, the R² of its compressed loss on held-out episodes.
    :param importance: by how much the mean R² falls when a value is shuffled; largest first.
    :param advantage: what the learned rule saved an episode over even spacing on the episodes of
        its tuning, and half the width of the 95% interval.
    """

    rule: str
    solves: int
    episodes: int = 0
    forks: int = 0
    waits: list[int] = field(default_factory=list)
    explained: list[float] = field(default_factory=list)
    importance: dict[str, float] = field(default_factory=dict)
    advantage: list[float] = field(default_factory=list)

    def __str__(self) -> str:
        lines = [f"It {self.rule}."]
        if self.explained:
            fits = zip(self.explained, self.waits, strict=True)
            said = " and ".join(f"{r2:.2f} for a wait of {wait}" for r2, wait in fits)
            lines.append(f"R² on held-out episodes, from {self.forks:,} forks: {said}.")
        if self.importance:
            named = [
                f"{name} {fall:.2f}" for name, fall in self.importance.items() if fall >= 0.005
            ]
            lines.append(
                "Values that matter (fall in R² when shuffled): "
                f"{', '.join(named[:_MOST_NAMED]) or 'none'}."
            )
        if self.advantage:
            saved, margin = self.advantage
            lines.append(
                f"In tuning, the learned rule saved {saved:.3g} ± {margin:.2g} an episode over "
                "even spacing."
            )
        lines.append(
            f"Fitting made {self.solves:,} solves, and chose on {self.episodes:,} episodes."
        )
        return "\n".join(lines)
