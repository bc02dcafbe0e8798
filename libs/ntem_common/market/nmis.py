"""An NMI is ten characters. Bills and some files put its check digit after them: `check-digit`."""

NMI_CHARACTERS = 10


def check_digit(nmi: str) -> str:
    """That of AEMO's National Metering Identifier Procedure, which works on character codes.

    >>> check_digit("2001985732"), check_digit("QAAAVZZZZZ"), check_digit("VKTS876510")
    ('8', '3', '8')
    """
    codes = (ord(each) * (2 - place % 2) for place, each in enumerate(reversed(nmi)))
    return str(-sum(int(digit) for code in codes for digit in str(code)) % 10)


def bare_nmi(spelling: str) -> str:
    """Without its check digit, if it ends in the right one.

    >>> bare_nmi("20019857328"), bare_nmi("20019857320"), bare_nmi("2001985732")
    ('2001985732', '20019857320', '2001985732')
    """
    if len(spelling) > NMI_CHARACTERS and not wrong_check_digit(spelling):
        return spelling[:NMI_CHARACTERS]
    return spelling


def wrong_check_digit(spelling: str) -> bool:
    nmi, digit = spelling[:NMI_CHARACTERS], spelling[NMI_CHARACTERS:]
    return bool(digit) and digit != check_digit(nmi)


def spellings(spelling: str) -> tuple[str, ...]:
    """Every way to write the same NMI.

    >>> spellings("20019857328")
    ('2001985732', '20019857328')
    """
    nmi = bare_nmi(spelling)
    return (nmi, nmi + check_digit(nmi)) if len(nmi) == NMI_CHARACTERS else (nmi,)
