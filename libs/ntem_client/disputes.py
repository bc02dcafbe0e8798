"""When a figure is doubted: explanations, claims and the log's signed heads."""

from collections.abc import Iterator
from datetime import date

from ntem_client.models import Case, Claim, LineExplained, PriceExplained
from ntem_client.session import Routes, segment
from ntem_common.answers import Receipt
from ntem_common.changes import Adoption, Changes, Preview
from ntem_common.events.disputes import HeadsSigned, SchedulingErrorDeclared
from ntem_common.events.settlement import StatementIssued


class Disputes(Routes):
    def explain_price(self, day: date, interval: int) -> PriceExplained:
        return self._session.get(PriceExplained, f"disputes/days/{day}/prices/{interval}")

    def explain_line(self, statement: StatementIssued, line: str) -> LineExplained:
        path = f"disputes/months/{statement.month}/statements/{segment(statement.participant)}"
        version = statement.version
        return self._session.get(LineExplained, f"{path}/lines/{segment(line)}", version=version)

    def preview(self, request: Adoption | Changes) -> Preview:
        """For the operator and the regulator: who would gain and lose by a restatement."""
        if isinstance(request, Adoption):
            return self._session.ask(Preview, "disputes/previews/amendments", request)
        return self._session.ask(Preview, "disputes/previews/changes", request)

    def errors(self) -> Iterator[SchedulingErrorDeclared]:
        return self._session.pages(SchedulingErrorDeclared, "disputes/errors")

    def lodge_claim(self, claim: Claim) -> Receipt:
        """The same name again amends it, until it is determined."""
        return self._session.post("disputes/claims", claim)

    def case(self, claim: str) -> Case:
        return self._session.get(Case, f"disputes/claims/{segment(claim)}")

    def heads(self) -> Iterator[HeadsSigned]:
        """Newest first. Keep one, and a rewritten log will show."""
        return self._session.pages(HeadsSigned, "disputes/heads")
