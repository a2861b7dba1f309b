"""Remarks that say how a reader understood an input. They are kept in one list of strings, and differ by class."""


class Doubt(str):
    """A remark about something that could change the answer. It becomes a warning; a plain string becomes a note."""


class OnDemand(str):
    """A note about the demands. It is dropped if the demands are given in another way."""


class DoubtOnDemand(Doubt, OnDemand):
    pass


class OnLinks(str):
    """A note that is shown only if the problem has links."""
