"""What a title says that a column holds. Titles are compared by their `cells.key`, so case and spaces do not count."""

import re
from collections.abc import Sequence

from aoi_experiments.tables import cells

_NODE = "(node|mote|device)?(id|name|addr|address|mac)?"
_PACKETS = "(num|nb|n|no|number|total)?(of)?(packets?|pkts?|frames|messages)?"
_MEANINGS = {
    "src": re.compile(f"(node)?(src|from|sender|source|tx|transmitter){_NODE}"),
    "dst": re.compile(f"(node)?(dst|to|receiver|destination|dest|rx|target){_NODE}"),
    "pdr": re.compile(
        "(mean|avg|average|link)?(pdr|prr|psr|(packet)?(delivery|reception|success)(ratio|rate|probability))"
        "(mean|avg|(in)?percent|pct|fraction|01)?"
    ),
    "sent": re.compile(f"{_PACKETS}(sent|transmitted|attempts|tx)(packets|pkts|count|total)?"),
    "received": re.compile(f"{_PACKETS}(received|recv|rcvd|delivered|successes|acked|rx)(packets|pkts|count|total)?"),
    "success": re.compile("(is|rx|packet)?(success|successful|ok|ack|acked|received|delivered)"),
}

_SIGNAL = re.compile("rssi|rss$|snr|sinr|lqi|dbm|signal|gain|pathloss")
_OTHER_QUANTITY = re.compile("etx|cost|dist|delay")
_SEQUENCE_NUMBER = re.compile("seq(?!uences)|fcnt|counter|^(packet|pkt|frame|msg|message)(id|no|nr|num|number)$")

_LOSS = re.compile("loss|lost|error|fail|drop|missed|missing|outage|erasure|(un|not)(deliv|receiv|ack|success)")
_LOSS_ABBREVIATIONS = {"per", "plr", "flr", "fer", "ber", "bler", "err"}  # of packet, frame, bit and block error rates
_BESIDE_PER = {"mean", "avg", "average", "link", "rate", "in", "percent", "pct"}
_MAY_REVERSE_A_LOSS = re.compile(r"less\b|free|without|\bnon?\b|minus|\b1(00)? ?%? ?-|success|\b(ok|pdr|prr|psr)\b")


def columns_meaning(meaning: str, titles: Sequence[str]) -> list[int]:
    """The columns with a usual title for "src", "dst", "pdr", "sent", "received" or "success"."""
    return [column for column, title in enumerate(titles) if _MEANINGS[meaning].fullmatch(cells.key(title))]


def ends_named(label: str, prepositions: bool = True) -> list[str]:
    """Which of "src" and "dst" the words of a label stand for, in their order. The prepositions are from and to."""
    ends = []
    for word in re.split(r"[\W_]+", label.casefold()):
        if prepositions or word not in ("from", "to"):
            ends += [end for end in ("src", "dst") if columns_meaning(end, [word, word.removesuffix("s")])]
    return ends


def says_percent(title: str) -> bool:
    return cells.says_percent(title) or cells.key(title).endswith(("percent", "pct"))


def mentions_loss(title: str) -> bool:
    """As `loss_rate`, `PER (%)` and `1 - loss` do. A path loss is a signal strength."""
    if _LOSS.search(cells.key(title).replace("pathloss", "")):
        return True
    words = _words(title)
    lower_case = {word.casefold() for word in words}
    per_stands_out = "PER" in words and not title.isupper()
    if not (per_stands_out or lower_case <= {"per", *_BESIDE_PER}):  # a preposition, as in `packets per slot`
        lower_case.discard("per")
    return bool(lower_case & _LOSS_ABBREVIATIONS)


def is_loss(title: str) -> bool:
    """Whether it mentions a loss, and nothing may turn that round, as in `lossless` or `1 - loss`."""
    return mentions_loss(title) and not _MAY_REVERSE_A_LOSS.search(cells.plain(title).casefold().replace("_", " "))


def is_signal(title: str) -> bool:
    return bool(_SIGNAL.search(cells.key(title)))


def is_sequence_number(title: str) -> bool:
    return bool(_SEQUENCE_NUMBER.search(cells.key(title)))


def is_no_ratio(title: str) -> bool:
    """Whether it may name something else that is measured on a link."""
    words = _words(title.casefold())
    may_be_per = "per" in words[:1] + words[-1:]  # as in `per_uplink`
    return may_be_per or mentions_loss(title) or is_signal(title) or bool(_OTHER_QUANTITY.search(cells.key(title)))


def _words(title: str) -> list[str]:
    """`meanPER_2` has two."""
    parted = re.sub("(?<=[a-z])(?=[A-Z])", " ", cells.plain(title))
    return re.findall(r"[^\W\d_]+", parted)
