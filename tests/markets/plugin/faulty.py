"""The flex market with one fault at a time."""

from dataclasses import replace

from tests.markets.plugin.flex import FlexMarket


class SharesAService(FlexMarket):
    all_services = ("CUT", "ENERGY")


class HasNoDisplay(FlexMarket):
    @property
    def display(self):
        raise ImportError("no module named charts")


class NeedsContent(FlexMarket):
    def is_complete(self, content, was_renamed):
        return content[-1] == ord("\n")


class MisJudges(FlexMarket):
    def answer_name(self, name, submission_id, status):
        assert name != "unnamed.csv"
        return super().answer_name(name, submission_id, status)

    def judge(self, submission, context):
        verdict = super().judge(submission, context)
        if submission.name == "raises.csv":
            raise ZeroDivisionError
        if submission.name == "unnamed.csv":
            return verdict
        change = {"service": "ENERGY"} if submission.name == "foreign.csv" else {"values": {"kw": {1}}}
        return replace(verdict, entries=tuple(replace(entry, **change) for entry in verdict.entries))


SHARES_A_SERVICE = SharesAService()
HAS_NO_DISPLAY = HasNoDisplay()
NEEDS_CONTENT = NeedsContent()
MISJUDGES = MisJudges()
CANNOT_BE_PICKLED = FlexMarket()
CANNOT_BE_PICKLED.describe = lambda entry: ""
