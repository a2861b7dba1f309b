"""What a reader says about how it understood an input. Remarks are kept as one list of text."""


class Doubt(str):
    """A remark that could change the answer. It becomes a warning, where a plain one becomes a note."""


class OnDemand(str):
    """A note that holds only if the demands come from nowhere else."""


class DoubtOnDemand(Doubt, OnDemand):
    pass
