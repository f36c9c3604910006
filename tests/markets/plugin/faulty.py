"""The flex market with one fault at a time."""

from dataclasses import replace

from tests.markets.plugin.flex import FlexMarket


class SharesAService(FlexMarket):
    all_services = ("CUT", "ENERGY")


class HasNoDisplay(FlexMarket):
    @property
    def display(self):
        raise ImportError("no module named charts")


class MisJudges(FlexMarket):
    def judge(self, submission, context):
        verdict = super().judge(submission, context)
        if submission.name == "raises.csv":
            raise ZeroDivisionError
        change = {"service": "ENERGY"} if submission.name == "foreign.csv" else {"values": {"kw": {1}}}
        return replace(verdict, entries=tuple(replace(entry, **change) for entry in verdict.entries))


SHARES_A_SERVICE, HAS_NO_DISPLAY, MISJUDGES, CANNOT_BE_PICKLED = (
    SharesAService(),
    HasNoDisplay(),
    MisJudges(),
    FlexMarket(),
)
CANNOT_BE_PICKLED.describe = lambda entry: ""
