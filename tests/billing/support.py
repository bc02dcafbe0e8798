"""`examples/default`: HOST owes $52,800 and SHOP $55,440; GENA is owed $79,200 and GENB $26,400."""

import io
from functools import cache

from pypdf import PdfReader

import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.changes import Changes
from ntem_standing_data.commands.register import record
from tests.support import ROOT, client, darwin

EXAMPLE = ROOT / "examples" / "default"
V1, MARCH = "/v1/settlement", "2025-03"
FINAL, DUE, OVERDUE = "2025-04-29T09:00", "2025-05-07T17:00", "2025-05-08T09:00"
ROLES = {"GENA": "generator", "GENB": "generator", "HOST": "retailer", "SHOP": "retailer"}


@cache
def example_cues():
    return read_folder(EXAMPLE)[1]


def number(participant, version=2):
    return f"{MARCH}-{participant}-{version}"


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


class Office(Market):
    """The example's one day is settled, and its drafts are out."""

    def __init__(self, storage=None):
        super().__init__(storage or Scratch())
        play(self, example_cues())
        self._http, self._headers = client(self), {}

    def call(self, method, path, who="market_operator", **options):
        if who not in self._headers:
            holder = (ROLES[who], who) if who in ROLES else (who,)
            self._headers[who] = client(self, *holder).headers
        url = path if path.startswith("/") else f"{V1}/{path}"
        response = self._http.request(method, url, headers=self._headers[who], **options)
        self.drain()
        return response

    def get(self, path, who="market_operator"):
        response = self.call("GET", path, who)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, who="market_operator", **body):
        return self.call("POST", path, who, json=body)

    def until(self, time):
        self.advance_to(darwin(time))
        self.drain()

    def record(self, **changes):
        self.execute(standing.SERVICE, record, Changes(**changes))
        self.drain()

    def pay(self, participant, amount, reference="P1", version=2, **more):
        paid = {"invoice": number(participant, version), "paid_on": str(self.now().date())}
        return self.post("payments", **paid | {"amount": amount, "reference": reference} | more)

    def upload(self, text, name="bank.csv"):
        return self.call("POST", "bank-statements", files={"file": (name, text.encode())})

    def figures(self, name):
        """One figure of each invoice that has it, by the invoice's number without its month."""
        found = {each["invoice"]["number"][8:]: each[name] for each in self.get("invoices")}
        return {key: value for key, value in found.items() if value and value != "0.00"}

    def balances(self):
        return {each["account"]: each["balance"] for each in self.get("balances")}

    def events(self, kind):
        return self.history(settlement.SERVICE).all(kind)

    def pdf(self, invoice, who="market_operator"):
        response = self.call("GET", f"invoices/{invoice}/invoice.pdf", who)
        assert response.headers["content-type"] == "application/pdf", response.text
        return response.content

    def restate_shop(self, mlf):
        """SHOP takes 480 MWh at $100, so each 0.01 of loss factor is $480."""
        point = {"nmi": "7000000001", "participant": "SHOP", "dlf": 1, "first_day": "2025-03-31"}
        self.record(connection_points=[point | {"mlf": mlf}])
