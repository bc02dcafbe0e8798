"""Any file that a user brings, however damaged, is read or refused in plain words."""

import random
import shutil
from datetime import date

import pytest
from fastapi import UploadFile

from ntem_cli.commands.dispute.files import read_document, read_heads
from ntem_cli.folder import cues_of, dispatch, standing
from ntem_cli.folder.files import Folder
from ntem_cli.loading.uploads import laid_out
from ntem_cli.script import Send
from ntem_common.errors import Refused, located
from ntem_disputes.commands.rulings import Ruling
from ntem_disputes.commands.settlements import SettlementProposal
from ntem_disputes.formats.loss_table import read_output
from ntem_settlement.formats.bank_statement import read_bank_statement
from tests.metering.meters import summarised, zipped
from tests.metering.test_reading import mutated
from tests.support import ROOT

ATTEMPTS = 60
EXAMPLES = ROOT / "examples"
DEFAULT = EXAMPLES / "default"
READINGS = b"interval_end,actual_mw\n2025-03-31 10:00,3\n2025-03-31 10:05,3.5\n"
RAMPS = b"unit,direction,at,excludes\nA1,up,2025-03-31 05:25,No\nA1,down,2025-03-31 09:00,\n"


def terms(kind):
    def read(path):
        document = read_document(path)
        with located(path.name):
            return kind.model_validate(document)

    return read


def in_a_folder(reader):
    def read(path):
        cues = cues_of(Folder.open(path.parent), [reader])
        return [cue.act.request for cue in cues if isinstance(cue.act, Send)]

    return read


def bank(path):
    return read_bank_statement(path.name, path.read_bytes(), date(2025, 5, 21))


def unzipped(path):
    with path.open("rb") as file, laid_out([UploadFile(file, filename=path.name)]) as (_, contents):
        return contents


FILES = {
    "folder.zip": (zipped({"ramps.csv": RAMPS, "meter_data/a.csv": RAMPS}), unzipped),
    "bank.csv": (DEFAULT / "bank" / "3-made-whole.csv", bank),
    "bank_accounts.csv": (DEFAULT / "bank_accounts.csv", in_a_folder(standing.cues)),
    "participants.csv": (DEFAULT / "participants.csv", in_a_folder(standing.cues)),
    "ramps.csv": (RAMPS, in_a_folder(dispatch.cues)),
    "readings.csv": (READINGS, lambda path: read_output(path.name, path.read_bytes())),
    "ruling.toml": (EXAMPLES / "misread-meter" / "ruling.toml", terms(Ruling)),
    "declaration.toml": (EXAMPLES / "denied-error" / "declaration.toml", terms(Ruling)),
    "proposal.toml": (EXAMPLES / "disputed-contract" / "proposal.toml", terms(SettlementProposal)),
    "head.json": (ROOT / "tests" / "compatibility" / "0.1" / "head.json", read_heads),
    "asexml.xml": (
        ROOT / "tests" / "cases" / "meter-downloads" / "asexml.xml",
        lambda path: summarised(path.read_bytes())[0],
    ),
}


def outcome_of(read, damaged):
    try:
        read(damaged)
    except Refused as refusal:
        assert all(fault.place for fault in refusal.faults), refusal
        assert "validation error" not in str(refusal)
        return "refused"
    return "read"


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file(name, tmp_path):
    (source, read), noise = FILES[name], random.Random(name)
    data = source if isinstance(source, bytes) else source.read_bytes()
    path = shutil.copytree(DEFAULT, tmp_path / "folder") / name
    outcomes = []
    for content in (data, *(mutated(noise, data) for _ in range(ATTEMPTS))):
        path.write_bytes(content)
        outcomes.append(outcome_of(read, path))
    assert outcomes[0] == "read"
    assert "refused" in outcomes


def test_a_zipped_file_with_no_name_is_refused(tmp_path):
    (path := tmp_path / "folder.zip").write_bytes(zipped({"@@@": RAMPS}).replace(b"@@@", b"\0@@"))
    with pytest.raises(Refused, match="'' is not a path inside a folder"):
        unzipped(path)
