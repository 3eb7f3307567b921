"""What has been found of a solver so far, and the verdict that it makes."""

from dataclasses import dataclass, field, replace

from cgref.support.layout import plural
from cgref.validation.checks.comparison import Comparison
from cgref.validation.checks.findings import Finding, Gap, Remark, Validation, verdict_of
from cgref.validation.precisions import arithmetic_name

ENOUGH_STEPS = 10  # of one run must be seen for a pass


@dataclass(frozen=True)
class Passage:
    """How far one run was found right."""

    name: str
    agreed: int  # the number of steps
    reached: int  # the last of them
    followed: int  # the last up to which one restart would have shown
    worst: float = 0  # the most envelopes

    @staticmethod
    def of(run: Comparison) -> "Passage":
        """The passage of a run that was compared with exact CG."""
        reached = 0 if run.deviation else run.reached
        return Passage(run.case.name, len(run.agreed), reached, run.followed, run.worst)


@dataclass
class Ledger:
    """Findings, at most one for each code; what was not tested; and the runs that were right."""

    findings: list[Finding] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    declined: list[str] = field(default_factory=list)
    is_clear: bool = True  # whether no fault has been confirmed, or suspected

    def add(self, *remarks: Remark | None) -> None:
        """Take note of each remark."""
        for remark in filter(None, remarks):
            if isinstance(remark, Gap):
                self.is_clear &= not remark.is_suspicion
                if remark not in self.gaps:
                    self.gaps.append(remark)
                continue
            self.is_clear &= remark.severity != "error"
            same = [known for known in self.findings if known.code == remark.code]
            if all(known.severity != remark.severity for known in same):
                self.findings.append(remark)

    def doubt(self, what: str) -> None:
        """Take note of something untested that rules out a pass."""
        self.add(Gap(what, is_doubt=True))

    def decline(self, name: str, detail: str) -> None:
        """Take note of a case that the solver would not take."""
        self.declined.append(f"{name!r} (it {detail})")

    def add_first(self, *remarks: Remark) -> None:
        """Take note of remarks that matter more than any so far."""
        earlier, self.findings = self.findings, []
        self.add(*remarks, *earlier)

    def record(self, *passages: Passage) -> None:
        """Take note of some runs."""
        self.passages += passages

    def extend(self, name: str, followed: int) -> None:
        """Take note that the run on the case of this name was followed to some step."""
        self.passages = [
            replace(p, followed=max(p.followed, followed)) if p.name == name else p
            for p in self.passages
        ]

    @property
    def has_error(self) -> bool:
        """Whether a fault has been confirmed."""
        return any(finding.severity == "error" for finding in self.findings)

    @property
    def reached(self) -> int:
        """The last step of any run that was right throughout."""
        return max((passage.reached for passage in self.passages), default=0)

    def followed(self, name: str) -> int | None:
        """How far the run on the case of this name was followed."""
        return next((passage.followed for passage in self.passages if passage.name == name), None)

    def validation(
        self, reading: str, bits: int, own: str | None, stopping: str | None, strict: bool
    ) -> Validation:
        """The verdict. `own` is the name of the user's problem, if there is one."""
        gaps = list(self.gaps)
        if self.declined:
            gaps.append(Gap(f"problems that it does not take: {', '.join(self.declined)}"))
        longest = max((max(p.agreed, p.followed) for p in self.passages), default=0)
        if longest < ENOUGH_STEPS and not self.has_error and not any(g.is_doubt for g in gaps):
            what = f"enough steps: a pass needs {ENOUGH_STEPS} of one run, and it showed"
            gaps.append(Gap(f"{what} {plural(longest, 'step')}", is_doubt=True))
        gaps.sort(key=lambda gap: not gap.is_doubt)
        return Validation(
            verdict_of(self.findings, not any(gap.is_doubt for gap in gaps), strict),
            tuple(sorted(self.findings, key=lambda finding: finding.severity)),
            reading,
            arithmetic_name(bits),
            problems=len(self.passages),
            iterates=sum(passage.agreed for passage in self.passages),
            worst=max((passage.worst for passage in self.passages), default=0),
            not_tested=tuple(gap.text for gap in gaps),
            followed=None if own is None else self.followed(own),
            stopping=stopping,
        )
